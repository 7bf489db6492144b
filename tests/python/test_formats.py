"""`analyze` on the files and objects of other programs. Each is written by its own library where there is one."""

import gzip
import json
import shlex
import subprocess
import sys
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import h5py
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import steadysim as package
from numpy.testing import assert_allclose
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from scipy import io, stats

N = 400
DRAW = np.random.default_rng(26)
WAIT = DRAW.exponential(2, N).round(3)
# Whole seconds on both sides of a day.
STAY = DRAW.integers(60, 300_000, N)
STAYS = [timedelta(seconds=int(seconds)) for seconds in STAY]
# Six replications of 90 steps, and a time for each value.
MATRIX = DRAW.exponential(size=(6, 90)) + DRAW.normal(size=(6, 1))
TIMES = DRAW.exponential(size=MATRIX.shape).cumsum(1)


@pytest.fixture
def analyze(steadysim):
    return lambda name, flags="": steadysim("analyze", name, "--warmup=0", *shlex.split(flags))


@pytest.fixture
def mean(analyze):
    return lambda name, flags="": pytest.approx(analyze(name, flags)["estimates"][0]["estimate"], rel=1e-9)


def notes(results):
    return " ".join(results.get("notes", []))


def means(results, label="scenario"):
    return pytest.approx({own[label]: own["estimate"] for own in results["estimates"]}, rel=1e-9)


def assert_replications(results, matrix):
    """The standard error shows which way the rows of `matrix` were taken."""
    [found] = results["estimates"]
    assert_allclose([found["estimate"], found["standard_error"]], [matrix.mean(), stats.sem(matrix.mean(1))], rtol=1e-9)


def over_time(values, times):
    return np.average(values[:, :-1], weights=np.diff(np.broadcast_to(times, values.shape)))


def save_hdf5(path, chunks=None, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, chunks=chunks and chunks[: array.ndim])


def add_variable(group, name, array, kind="double", **attributes):
    """MATLAB stores the transpose, and gives a vector two dimensions."""
    group[name] = np.atleast_2d(array).T
    group[name].attrs.update({"MATLAB_class": np.bytes_(kind), **attributes})


def save_matlab(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            add_variable(file, name, array)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_npz(path, order, **arrays):
    with open(path, "wb") as file:
        np.savez_compressed(file, **{name: np.array(own, order=order[name != "x"]) for name, own in arrays.items()})


ARRAY_SAVERS = {
    "npz": lambda path, **arrays: save_npz(path, "CC", **arrays),
    "npz in Fortran order": lambda path, **arrays: save_npz(path, "FF", **arrays),
    "npz in both orders": lambda path, **arrays: save_npz(path, "FC", **arrays),
    "HDF5": save_hdf5,
    "HDF5 in chunks": lambda path, **arrays: save_hdf5(path, (4, 5), **arrays),
    "MATLAB": save_matlab,
}


@pytest.mark.parametrize("kind", ARRAY_SAVERS)
@pytest.mark.parametrize("series", ["rows", "columns"])
def test_replications_run_either_way_with_their_times(analyze, mean, refused, tmp_path, kind, series):
    turned = np.transpose if series == "columns" else np.asarray
    ARRAY_SAVERS[kind](tmp_path / "data", x=turned(MATRIX), each=turned(TIMES), shared=TIMES[0])
    flags = f"--column x --series {series} --method ratio"
    results = analyze("data", flags)
    assert_replications(results, MATRIX)
    assert "--series" not in str(results)
    assert mean("data", f"{flags} --time-column each") == over_time(MATRIX, TIMES)
    assert mean("data", f"{flags} --time-column shared") == over_time(MATRIX, TIMES[0])
    other = "rows" if series == "columns" else "columns"
    assert "differ in shape" in refused("analyze", "data", "--column=x", "--time-column=shared", f"--series={other}")


@pytest.mark.parametrize("kind", ARRAY_SAVERS)
def test_rows_are_the_default_and_a_note_says_so(analyze, tmp_path, kind):
    ARRAY_SAVERS[kind](tmp_path / "data", x=MATRIX)
    results = analyze("data", "--method ratio")
    assert_replications(results, MATRIX)
    assert "6 rows" in notes(results) and "--series columns" in notes(results)


@pytest.mark.parametrize("kind", ["npz", "npz in Fortran order", "HDF5", "MATLAB"])
def test_a_matrix_of_many_tiles_keeps_its_order(mean, tmp_path, kind):
    values = DRAW.integers(0, 9, (2, 280_000)).astype("u1")
    times = DRAW.integers(1, 5, 280_000).cumsum()
    ARRAY_SAVERS[kind](tmp_path / "data", x=values.T, t=times)
    assert mean("data", "--series columns --time-column t --method ratio") == over_time(values, times)


@pytest.mark.parametrize("order", "CF")
def test_a_tall_matrix_needs_a_flag_and_may_hold_its_times(analyze, mean, refused, tmp_path, order):
    np.save(tmp_path / "x.npy", np.array(MATRIX.T, order=order))
    assert "--series columns" in refused("analyze", "x.npy")
    assert_replications(analyze("x.npy", "--series columns --method ratio"), MATRIX)
    assert_replications(analyze("x.npy", "--series rows --method ratio"), MATRIX.T)
    np.save(tmp_path / "x.npy", np.array(np.insert(MATRIX, 2, TIMES[0], 0).T, order=order))
    assert mean("x.npy", "--series columns --time-column 3 --method ratio") == over_time(MATRIX, TIMES[0])
    assert "from 1 to 7" in refused("analyze", "x.npy", "--series=columns", "--time-column=8")
    np.save(tmp_path / "x.npy", WAIT)
    assert "--series has no effect" in analyze("x.npy", "--series columns")["warnings"][0]


@pytest.mark.parametrize("size", [512, 1024, 1 << 20])
def test_hdf5_may_have_any_user_block(mean, tmp_path, size):
    with h5py.File(tmp_path / "x.h5", "w", userblock_size=size) as file:
        file.update(wait=WAIT, seed=7, title="run")
    assert mean("x.h5") == WAIT.mean()


def test_matlab_variables_are_read_or_refused_by_name(analyze, mean, refused, tmp_path):
    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        add_variable(file, "row", WAIT)
        add_variable(file, "column", WAIT[:, None])
        add_variable(file, "late", (WAIT > 2).astype("u1"), "logical")
        add_variable(file, "title", np.frombuffer("run seven".encode("utf-16-le"), "u2"), "char")
        add_variable(file, "nothing", np.zeros(2, "u8"), MATLAB_empty=1)
        add_variable(file, "wave", np.zeros(N, [("real", "f8"), ("imag", "f8")]))
        add_variable(file, "log", np.arange(6, dtype="u4"), "table", MATLAB_object_decode=3)
        add_variable(file.create_group("#refs#"), "a", WAIT)
        add_variable(file, "cells", np.array([file["#refs#/a"].ref], h5py.ref_dtype), "cell")
        file.create_group("s").attrs["MATLAB_class"] = np.bytes_("struct")
        add_variable(file["s"], "wait", MATRIX)
        file.create_group("thin").attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=N)
        file["thin/data"] = WAIT
    assert mean("x.mat", "--column row") == WAIT.mean() == mean("x.mat", "--column column")
    assert mean("x.mat", "--column late") == (WAIT > 2).mean()
    assert_replications(analyze("x.mat", "--column s.wait --method ratio"), MATRIX)
    assert "4 datasets (column, late, row, s/wait)" in refused("analyze", "x.mat")
    causes = {"title": "char", "nothing": "empty", "wave": "complex", "log": "table", "cells": "cell", "thin": "sparse"}
    for name, cause in (causes | {"s": "struct"}).items():
        assert cause in refused("analyze", "x.mat", "--column", name)
    io.savemat(tmp_path / "old.mat", {"wait": WAIT})
    assert "-v7.3" in refused("analyze", "old.mat")


def test_an_archive_may_pack_tightly_and_hold_other_things(analyze, mean, refused, tmp_path):
    np.savez_compressed(tmp_path / "x.npz", wait=WAIT, seed=7, title="run", names=["a", "b"], options={"a": 1})
    results = analyze("x.npz")
    assert means(results, "measure") == {"wait": WAIT.mean()} and "of its 5 arrays" in notes(results)
    # 136 MB, which pack a thousand times.
    busy = np.zeros(17_000_000)
    busy[::100_000] = 1
    np.savez_compressed(tmp_path / "x.npz", wait=WAIT, busy=busy)
    assert mean("x.npz", "--column wait") == WAIT.mean()
    np.savez(tmp_path / "x.npz", wait=WAIT)
    (tmp_path / "x.npz").write_bytes((tmp_path / "x.npz").read_bytes().replace(WAIT[:2].tobytes(), bytes(16)))
    assert "checksum" in refused("analyze", "x.npz")


@pytest.mark.parametrize("unit", ["Y", "M", "W", "D", "h", "m", "s", "ms", "us", "ns", "ps", "fs", "as"])
def test_numpy_durations_and_dates_of_every_unit_are_seconds(mean, tmp_path, unit):
    parts = {"ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}.get(unit)
    ticks = STAY * int(parts / 1e6) if parts and parts > 1e6 else STAY % 500
    spans = ticks.astype(f"m8[{unit}]")
    np.save(tmp_path / "x.npy", spans)
    assert mean("x.npy") == (ticks / parts if parts else spans.astype("m8[s]").astype(float)).mean()
    start, end = (-ticks).astype(f"M8[{unit}]"), ticks.astype(f"M8[{unit}]")
    np.save(tmp_path / "x.npy", np.rec.fromarrays([start, end], names="start,end"))
    seconds = 2 * ticks / parts if parts else (end.astype("M8[s]") - start.astype("M8[s]")).astype(float)
    assert mean("x.npy", "--column end-start") == seconds.mean()


def test_an_array_of_dates_gives_the_times(mean, tmp_path):
    np.savez(tmp_path / "x.npz", at=np.datetime64("1969-12-31") + STAY.cumsum().astype("m8[ms]"), x=WAIT.astype("f2"))
    assert mean("x.npz", "--time-column at") == np.average(WAIT.astype("f2").astype(float)[:-1], weights=STAY[1:])


def test_gzip_may_be_padded_with_zeros_but_not_with_rubbish(mean, refused, tmp_path):
    halves = [gzip.compress("".join(f"{wait}\n" for wait in half).encode()) for half in np.split(WAIT, 2)]
    (tmp_path / "x.gz").write_bytes(halves[0] + bytes(3) + halves[1] + bytes(20_000))
    assert mean("x.gz") == WAIT.mean()
    (tmp_path / "x.gz").write_bytes(halves[0] + bytes(3) + b"something else entirely")
    assert "damaged" in refused("analyze", "x.gz")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_parquet_durations_are_seconds_whoever_wrote_them(mean, tmp_path, unit):
    spans = STAY.astype("m8[s]").astype(f"m8[{unit}]")
    pd.DataFrame({"id": "a", "stay": spans}).to_parquet(tmp_path / "pandas")
    pq.write_table(pa.table({"stay": pa.array(spans).dictionary_encode()}), tmp_path / "pyarrow")
    pl.DataFrame({"stay": STAYS}).cast(pl.Duration(unit if unit != "s" else "ms")).write_parquet(tmp_path / "polars")
    for name in ["pandas", "pyarrow", "polars"]:
        assert mean(name, "--column stay") == STAY.mean(), name


def test_parquet_types_keep_their_values(analyze, mean, refused, tmp_path):
    clock = STAY % 86_400
    decimals = [Decimal(int(seconds) - 100_000) / 1000 for seconds in STAY]
    columns = {
        "time_ns": (pa.array(clock * 10**9, pa.time64("ns")), clock),
        "time_s": (pa.array(clock.astype("i4"), pa.time32("s")), clock),
        "u32": (pa.array(STAY + 2**31, pa.uint32()), STAY + 2**31),
        "u64": (pa.array(STAY.astype("u8") * 2**44 + 2**63), STAY * 2.0**44 + 2.0**63),
        "half": (pa.array(-WAIT.astype("f2")), -WAIT.astype("f2").astype(float)),
        "short": (pa.array(decimals, pa.decimal128(9, 3)), STAY / 1000 - 100),
        "wide": (pa.array(decimals, pa.decimal256(70, 50)), STAY / 1000 - 100),
    }
    jobs = [{"tags": [1, 2], "times": {"stay": stay}} if index else None for index, stay in enumerate(STAYS)]
    table = pa.table({"job": jobs, "node": pa.array(np.where(WAIT > 1, "a", "b")).dictionary_encode()})
    for name, (array, _) in columns.items():
        table = table.append_column(name, array)
    for options in [{"compression": "brotli"}, {"store_decimal_as_integer": True, "data_page_version": "2.0"}]:
        pq.write_table(table, tmp_path / "x", row_group_size=290, **options)
        found = analyze("x", " ".join(f"--column {name}" for name in columns))
        assert means(found, "measure") == {name: values.mean() for name, (_, values) in columns.items()}
    assert mean("x", "--column job.times.stay --skip-missing") == STAY[1:].mean()
    assert mean("x", "--column time_s --where node=a") == clock[WAIT > 1].mean()
    assert "nested values" in refused("analyze", "x", "--column=job.tags")


@pytest.mark.parametrize("is_int96", [False, True])
@pytest.mark.parametrize("year", [1, 1969, 2024, 9998])
def test_parquet_dates_span_the_calendar(mean, tmp_path, year, is_int96):
    ends = [datetime(year, 12, 30) + stay / 1000 * 999 for stay in STAYS]
    table = pa.table({"day": [date(year, 12, 30)] * N, "end": ends})
    pq.write_table(table, tmp_path / "x", use_deprecated_int96_timestamps=is_int96)
    assert mean("x", "--column end-day") == 0.999 * STAY.mean()


def test_a_parquet_page_with_a_wrong_checksum_is_refused(mean, refused, tmp_path):
    path = tmp_path / "x"
    pq.write_table(pa.table({"wait": WAIT}), path, compression="none", use_dictionary=False, write_page_checksum=True)
    assert mean("x") == WAIT.mean()
    path.write_bytes(path.read_bytes().replace(WAIT[7:9].tobytes(), bytes(16)))
    assert "checksum" in refused("analyze", "x")


def test_a_partitioned_data_set_is_one_table(analyze, mean, refused, tmp_path):
    frame = pd.DataFrame({"day": np.arange(N) // 34, "site": "a/b c", "at": STAY.cumsum(), "wait": WAIT})
    frame.to_parquet(tmp_path / "pandas", partition_cols=["site", "day"])
    pl.DataFrame(frame.to_dict("list")).write_parquet(tmp_path / "polars", partition_by=["site", "day"])
    for name in ["pandas", "polars"]:
        for marker in ["_SUCCESS", "_metadata", ".part-0.parquet.crc"]:
            (tmp_path / name / marker).write_text("x")
        # Time would go back if day=10 came before day=2.
        assert mean(name, "--column wait --time-column at") == np.average(WAIT[:-1], weights=STAY[1:])
        results = analyze(name, "--column wait --where day=11 --by site")
        assert means(results) == {"site=a/b c": WAIT[374:].mean()} and "12 Parquet files" in notes(results)
    odd = next((tmp_path / "pandas").glob("*/day=3")) / "odd.parquet"
    for part, cause in [(frame[["wait"]], "not those of"), (frame[["at", "wait"]].astype({"wait": str}), "holds text")]:
        part.to_parquet(odd)
        message = refused("analyze", "pandas", "--column=wait")
        assert "day=3/odd.parquet" in message and cause in message
    odd.write_text("wait\n1\n")
    assert "not a Parquet file" in refused("analyze", "pandas", "--column=wait")


def save_workbook(path, columns, formats=(), epoch=CALENDAR_WINDOWS_1900, iso_dates=False):
    book = openpyxl.Workbook(iso_dates=iso_dates)
    book.epoch = epoch
    book.active.append(list(columns))
    for row in zip(*columns.values(), strict=True):
        book.active.append(row)
        for cell, number_format in zip(book.active[book.active.max_row], formats, strict=False):
            cell.number_format = number_format
    book.save(path)


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_workbook_durations_may_pass_a_day(analyze, tmp_path, epoch):
    formats = ["[h]:mm:ss", "[HH]:MM:SS", "[mm]:ss", "h:mm:ss", "mm:ss.0", 'd "days" hh:mm', "[$-F400]h:mm:ss\\ AM/PM"]
    columns = {f"c{index}": STAY / 86_400 for index in range(len(formats))} | {"own": STAYS}
    save_workbook(tmp_path / "x.xlsx", columns, formats, epoch)
    found = analyze("x.xlsx", " ".join(f"--column {name}" for name in columns))
    assert means(found, "measure") == dict.fromkeys(columns, STAY.mean())


def test_workbook_durations_in_iso_8601_and_from_pandas(analyze, mean, tmp_path):
    save_workbook(tmp_path / "text.xlsx", {"stay": STAY})
    with zipfile.ZipFile(tmp_path / "text.xlsx") as source, zipfile.ZipFile(tmp_path / "x.xlsx", "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            for seconds in STAY:
                text = text.replace(f't="n"><v>{seconds}<', f't="d"><v>PT{seconds // 3600}H{seconds % 3600}S<')
            assert "sheet1.xml" not in name or text.count("<v>PT") == N
            target.writestr(name, text)
    assert mean("x.xlsx") == STAY.mean()
    pd.DataFrame({"wait": WAIT, "stay": STAYS}).to_excel(tmp_path / "x.xlsx", index=False)
    assert "multiply it by 86400" in notes(analyze("x.xlsx", "--column stay"))
    assert mean("x.xlsx", "--column stay*86400") == STAY.mean()
    assert not notes(analyze("x.xlsx", "--column wait"))


@pytest.mark.parametrize("options", [{}, {"epoch": CALENDAR_MAC_1904}, {"iso_dates": True}])
@pytest.mark.parametrize("start", [datetime(1890, 5, 1), datetime(1900, 2, 27), datetime(1969, 12, 30, 8)])
def test_workbook_dates_may_be_early(mean, tmp_path, start, options):
    columns = {"start": [start] * N, "end": [start + stay for stay in STAYS], "pause": [time(0, 0, 30)] * N}
    save_workbook(tmp_path / "x.xlsx", columns, **options)
    assert mean("x.xlsx", "--column end-start-pause") == STAY.mean() - 30


def test_a_date_that_shows_only_its_time_stays_a_date(mean, tmp_path):
    start = datetime(2024, 3, 5)
    save_workbook(tmp_path / "x.xlsx", {"end": [start + stay for stay in STAYS], "start": [start] * N}, ["h:mm"])
    assert mean("x.xlsx", "--column end-start") == STAY.mean()


def json_records():
    start = datetime(2024, 3, 5)
    for index, (wait, stay) in enumerate(zip(WAIT, STAYS, strict=True)):
        fields = [
            ("id", f'a "{index}",\n]\\'),
            ("times", {"wait": wait, "start": str(start), "end": str(start + stay)}),
        ]
        fields += [("tags", [1, {}]), ("gap", [wait, None, float("nan")][index % 3])] + [("late", wait)] * (index > 349)
        yield dict(fields[:: 1 if index % 2 else -1])


@pytest.mark.parametrize("form", ["lines", "gzip", "UTF-16", "array"])
def test_json_records_are_a_table(mean, refused, tmp_path, form):
    text = "".join(json.dumps(record) + "\n" for record in json_records())
    array = json.dumps(list(json_records()), indent=1)
    forms = {"gzip": gzip.compress(text.encode()), "UTF-16": text.encode("utf-16"), "array": array.encode()}
    (tmp_path / "x").write_bytes(forms.get(form, text.encode()))
    assert mean("x", "--column times.wait") == WAIT.mean()
    assert mean("x", "--column 'times.end - times.start'") == STAY.mean()
    assert mean("x", "--column gap --skip-missing") == WAIT[::3].mean()
    assert mean("x", "--column late --skip-missing") == WAIT[350:].mean()
    assert f"{'record' if form == 'array' else 'line'} 2, column" in refused("analyze", "x", "--column=gap")


def test_only_the_last_json_line_may_be_cut(program, analyze, refused, tmp_path):
    lines = [json.dumps({"ok": True, "wait": wait}) for wait in WAIT]
    for length in [1, 9, len(lines[-1]) - 1]:
        (tmp_path / "x").write_text("\n".join([*lines[:-1], lines[-1][:length]]))
        results = analyze("x")
        assert means(results, "measure") == {"wait": WAIT[:-1].mean()} and "400, was cut" in notes(results)
    for bad in [lines[0][:9], "[1]", "rubbish"]:
        (tmp_path / "x").write_text("\n".join([*lines[:350], "", bad, *lines[350:]]))
        assert "line 352: this is not one whole JSON object" in refused("analyze", "x")
    pd.DataFrame({"wait": WAIT}).to_json(tmp_path / "x")
    assert 'orient="records"' in refused("analyze", "x")
    piped = subprocess.check_output([program, "analyze", "--warmup=0", "--json"], input="\n".join(lines), text=True)
    assert means(json.loads(piped), "measure") == {"wait": WAIT.mean()}


def vector(number, attributes, values):
    points = "".join(f"{number} {at} {value}\n" for at, value in zip([0, 1, 4, 6], values, strict=True))
    return f"vector {number} n.q length:vector TV\n{attributes}\n{points}"


@pytest.mark.parametrize(("flag", "expected"), [("true", 15 / 6), ("1", 15 / 6), ("false", 15 / 4), ("0", 15 / 4)])
def test_time_weighted_holds_each_value(analyze, tmp_path, flag, expected):
    (tmp_path / "x").write_text("version 3\nrun r\n" + vector(0, f"attr timeWeighted {flag}", [1, 2, 4, 8]))
    results = analyze("x")
    assert means(results, "measure") == {"n.q.length": expected}
    assert ("held until the last event, at 6" in notes(results)) == (expected == 15 / 6)


def test_vectors_of_one_name_in_one_run_are_kept_apart(analyze, tmp_path):
    runs = [f"run r{run}\n" + vector(0, "", [run] * 4) + vector(1, "", [10 + run] * 4) for run in (1, 2)]
    (tmp_path / "x").write_text("version 3\n" + "".join(runs))
    results = analyze("x", "--method ratio")
    assert means(results, "measure") == {"n.q.length": 1.5, "n.q.length (2)": 11.5}
    assert "share a name" in notes(results)


EXPORT_HEADER = "run,type,module,name,attrname,attrvalue,value,vectime,vecvalue\n"


def test_an_omnetpp_export_has_modes_scenarios_and_scalars(analyze, mean, refused, tmp_path):
    runs = [(f"r{rate}{shift}", rate, shift) for rate in (2, 5) for shift in (0, 1)]
    text = EXPORT_HEADER
    for run, rate, _ in runs:
        text += f'{run},runattr,,,configname,A,,,\n{run},itervar,,,rate,{rate},,,\n{run},config,,,x,"f(1, ""a"")",,,\n'
        text += f"{run},config,,,sim-time-limit,10s,,,\n{run},scalar,n.q,drops,,,{rate},,\n"
    for run, rate, shift in runs:
        text += f'{run},vector,n.q,length:vector,,,,"0 2 9.95","{rate} {shift} 20"\n'
        text += f"{run},attr,n.q,length:vector,interpolationmode,sample-hold,,,\n"
        text += f'{run},vector,n.q,wait:vector,,,,"1 2 3","1 2 {rate + shift}"\n'
    (tmp_path / "x.csv").write_text(text)
    results = analyze("x.csv", "--column length --method ratio")
    assert means(results) == {f"rate={rate}": (2 * rate + 7.95 * 0.5 + 0.05 * 20) / 10 for rate in (2, 5)}
    assert "until sim-time-limit" in notes(results) and "4 rows of scalars" in notes(results)
    assert means(analyze("x.csv", "--column wait --method ratio")) == {"rate=2": 5.5 / 3, "rate=5": 8.5 / 3}
    assert len(analyze("x.csv", "--column vecvalue --method ratio")["estimates"]) == 4
    assert mean("x.csv", "--column value --where type=scalar --delimiter ,") == 3.5
    (tmp_path / "x.csv").write_text(text[:-4])
    assert "was cut" in refused("analyze", "x.csv")


def test_an_exported_vector_may_be_longer_than_a_line_of_a_table(mean, tmp_path):
    values = DRAW.exponential(size=200_000)
    cells = [" ".join(map(str, numbers.tolist())) for numbers in (values.cumsum(), values)]
    assert sum(map(len, cells)) > 1 << 22
    (tmp_path / "x.csv").write_text(EXPORT_HEADER + 'r,vector,n,x,,,,"{}","{}"\n'.format(*cells))
    assert mean("x.csv") == values.mean()


@pytest.mark.parametrize("header", ["Time Temp\n", ""])
def test_lammps_rows_after_pre_no_count(analyze, mean, tmp_path, header):
    tables = ["".join(f"{step} {wait}\n" for step, wait in enumerate(part)) for part in np.split(WAIT, 4)]
    end = "Loop time of 1 on 1 procs\n"
    text = f"LAMMPS (2 Aug 2023)\nPer MPI rank memory allocation\nTime Temp\n{tables[0]}{end}7 7\n"
    (tmp_path / "log").write_text(text + "".join(f"run 100 pre no post no\n{header}{own}{end}" for own in tables[1:]))
    results = analyze("log", "--column Temp")
    assert means(results, "measure") == {"Temp": WAIT.mean()} and "1 line of numbers outside" in notes(results)
    assert mean("log", "--column Temp --where run=4") == WAIT[300:].mean()


@pytest.fixture
def estimate(monkeypatch, program):
    monkeypatch.setenv("STEADYSIM", program)

    def call(data, **arguments):
        [found] = package.analyze(data, warmup=0, **arguments)
        return found

    return call


quiet = pytest.mark.filterwarnings("ignore::steadysim.ReadingNote", "ignore::steadysim.DoubtWarning")


@quiet
def test_masked_values_are_missing(estimate):
    is_masked = WAIT > 3
    masked = np.ma.array(np.where(is_masked, -999, STAY), mask=is_masked)
    records = np.ma.array(masked.data.astype([("x", "i8")]), mask=is_masked)
    rows = masked.reshape(4, -1)
    for data in [masked, masked.astype("f4"), masked.astype("m8[s]"), rows, list(rows), list(masked), records]:
        assert estimate(data, skip_missing=True).estimate == pytest.approx(STAY[~is_masked].mean())
    assert estimate({"x": masked}, skip_missing=True).estimate == pytest.approx(STAY[~is_masked].mean())
    with pytest.raises(package.InputError, match="skip-missing"):
        estimate(masked)


@quiet
def test_polars_and_pyarrow_keep_their_names_durations_and_dates(estimate):
    start = datetime(1969, 12, 30)
    columns = {"start": [start] * N, "end": [start + 3 * stay for stay in STAYS], "stay": STAYS}
    frame, table = pl.DataFrame(columns), pa.table(columns)
    in_pandas = [columns, pd.DataFrame(columns, dtype=object), table.to_pandas(types_mapper=pd.ArrowDtype)]
    for data in [frame, frame.lazy(), table, table.to_batches()[0], table.to_reader(), *in_pandas]:
        assert estimate(data, column="end - start - stay").estimate == pytest.approx(2 * STAY.mean())
    assert estimate(frame["stay"]).measure == "stay"
    spans = STAY.astype("m8[s]").astype("m8[ms]")
    for data in [frame["stay"], pl.Series(STAY), table["stay"], pa.array(STAYS), STAYS, spans, list(spans)]:
        assert estimate(data).estimate == pytest.approx(STAY.mean())
    assert estimate(pa.array([None, *WAIT]), skip_missing=True).estimate == pytest.approx(WAIT.mean())


@quiet
def test_series_turns_a_python_matrix(estimate):
    for data in [MATRIX.T, MATRIX.T.tolist()]:
        assert estimate(data, series="columns", method="ratio").standard_error == pytest.approx(
            stats.sem(MATRIX.mean(1))
        )


def test_arrays_need_neither_polars_nor_pyarrow(program, root):
    code = "import sys; sys.modules.update(polars=None, pyarrow=None); import steadysim\n"
    code += "for data in [[1, 2] * 200, {'x': [1, 2] * 200}]:\n"
    code += "    print(*[e.estimate for e in steadysim.analyze(data, warmup=0)])"
    environment = {"STEADYSIM": program, "PYTHONPATH": str(root / "python")}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split() == ["1.5"] * 2
