"""`analyze` on the tables and logs that people have. Every mean is compared with NumPy's."""

import csv
import gzip
import shlex
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

N = 400
DRAW = np.random.default_rng(3)
WAIT, SERVICE = DRAW.exponential(2, N).round(3), DRAW.normal(7, 1, N).round(3)
GAPS = DRAW.integers(1, 2000, N)
MOMENTS = [datetime(2024, 3, 5, 23) + timedelta(seconds=int(second)) for second in GAPS.cumsum()]
OVER_TIME = np.average(WAIT[:-1], weights=GAPS[1:])
NODES = DRAW.choice(["desk", "lab"], N)


def rows(form, first=1):
    return "".join(form.format(i=i, w=w, s=s) + "\n" for i, (w, s) in enumerate(zip(WAIT, SERVICE, strict=True), first))


@pytest.fixture
def analyze(steadysim, tmp_path):
    def call(contents, flags="", name="data"):
        if contents is not None:
            (tmp_path / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return steadysim("analyze", name, "--warmup=0", *shlex.split(flags))

    return call


def assert_mean(results, expected, said=None):
    assert_allclose(results["estimates"][0]["estimate"], expected, rtol=1e-9)
    if said is not None:
        notes = results.get("notes", [])
        assert said in " ".join(notes) if said else not notes, notes


def test_the_listed_files_give_their_means(steadysim, refused, root):
    folder = root / "tests/cases/tables"
    with (folder / "expected.csv").open() as file:
        cases = list(csv.reader(file))[1:]
    assert len(cases) >= 16
    for name, flags, mean, _ in cases:
        found = steadysim("analyze", folder / name, "--warmup=0", *shlex.split(flags))["estimates"]
        assert_allclose(found[-1]["estimate"], float(mean), atol=6e-7, err_msg=name)
    assert "--skip-missing" in refused("analyze", folder / "gaps.csv", "--column=wait")
    assert "--header yes" in steadysim("analyze", folder / "year_header.csv", "--column=2")["notes"][0]


LAMMPS_TABLE = (
    "Per MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n  Step  {}\n{}Loop time of 9.5 on 4 procs\n"
)
KINDS = {
    "units": ("time (s)  mean wait (s)  service\n" + rows("{i} {w} {s}"), "--column 'mean wait'", ""),
    "units, single spaces": ("t [s] wait [m s] x\n" + rows("{i} {w} {s}"), "--column 'wait [m s]'", ""),
    "units in a comment": ("# t (s) wait (s)\n" + rows("{i} {w}"), "--column wait", ""),
    "units below": ("t,wait\n(s),(s)\n" + rows("{i},{w}"), "--column wait", "1 line above"),
    "too many words": ("the job and its wait\n" + rows("{i} {w}"), "--column 2", "5 words for 2 columns"),
    "pandas": (",0,1\n" + rows("{i},{w},{s}", 0), "--column 0", "--header no"),
    "years": ("site,2023,2024\n" + rows("s{i},{w},{s}"), "--column 2023", "--header no"),
    "a word and numbers": ("step,10,20\n" + rows("{i},{w},{s}"), "--column 2", "--header no"),
    "told of a header": ("0.5,0.9\n" + rows("{w},{s}"), "--header yes --column 0.5", ""),
    "told of none": (rows("{i},{w}"), "--header no --column 2", ""),
    "all ids marked": ("ticket,wait\n" + rows("#{i},{w}"), "", "400 rows whose id"),
    "commented out": ("job,wait\n" + rows("{i},{w}").replace("\n5,", "\n#4,99\n5,"), "--column wait", "1 comment"),
    "a remark among ids": ("id,wait\n" + rows("T{i},{w}").replace("\nT5,", "\n# T4,99\nT5,"), "", "1 comment"),
    "totals": ("job,wait\n" + rows("{i},{w}") + "\nSum:,9\nAverage,9\nMax,9\n", "--column wait", "3 rows of totals"),
    "totals under text": ("job;wait\n" + rows("j{i};{w}") + "Grand Total;9\n", "", "1 row of totals"),
    "a total in any tongue": ("n,w\n" + rows("{i},{w}") + f"Yhteensä,{WAIT.sum():.1f}\n", "--column w", "totals"),
    "a total without a label": ("n,w\n" + rows("{i},{w}") + f",{WAIT.sum()}\n", "--column w", "1 row of totals"),
    "a total in a list": (rows("{w}") + f"{WAIT.sum()}\n", "", "1 row of totals"),
    "R, unquoted": ("wait service\n" + rows("{i} {w} {s}"), "--column wait", "one name short"),
    "R, one column": ('"wait"\n' + rows('"r{i}"\t{w}'), "", "one name short"),
    "R's CSV": ('"","wait"\n' + rows('"{i}",{w}'), "", ""),
    "GROMACS": (
        '# by gmx\n@ xaxis label "Time (ps)"\n@ yaxis label "RMSD"\n' + rows("{i} {w}") + "&\n",
        "--column RMSD",
        "",
    ),
    "LAMMPS": (
        "LAMMPS (2 Aug 2023)\n"
        + "variable a equal 1\n" * 400
        + LAMMPS_TABLE.format("Temp", "0 1\n5 2\n")
        + LAMMPS_TABLE.format("Temp Press", rows("{i} {s} {w}").replace("\n9 ", "\nWARNING: a b\n9 ")),
        "--column Press",
        "2 rows of runs without",
    ),
    "LAMMPS, two runs": (
        LAMMPS_TABLE.format("Temp", rows("{i} {s}")) + LAMMPS_TABLE.format("E Temp", rows("{i} 1 {w}")),
        "--column Temp --where run=2",
        "400 rows not matching",
    ),
    "Fortran": ("".join(f"{w:.4E}\n".replace("E", "d") for w in WAIT), "", ""),
    "Fortran, no letter": ("".join(f" {w:.3f}+120\n" for w in WAIT).join(["x\n", ""]), "--column x/1e120", ""),
    "gzip in two members": (b"".join(map(gzip.compress, [b"n,w\n", rows("{i},{w}").encode()])), "--column w", ""),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_of_file_gives_its_mean_and_says_what_was_left_out(analyze, kind):
    contents, flags, said = KINDS[kind]
    results = analyze(contents, flags)
    assert_mean(results, WAIT.mean(), said)
    assert results["observations"] == N


@pytest.mark.parametrize(
    ("form", "flags"),
    [
        ("%Y-%m-%d %H:%M:%S,", ""),
        ("%Y-%m-%dT%H:%M:%S.%f+02:00\t", ""),
        ("%Y/%m/%d %H:%M:%S.250,", ""),
        ("%d.%m.%Y %H:%M:%S;", ""),
        ("%Y-%m-%d %H:%M:%S ", ""),
        ("%m/%d/%Y %I:%M:%S %p,", "--date-order mdy"),
    ],
)
def test_timestamps_weigh_the_values(analyze, refused, form, flags):
    text = f"at{form[-1]}length\n" + "".join(f"{at:{form}}{w}\n" for at, w in zip(MOMENTS, WAIT, strict=True))
    assert_mean(analyze(text, f"--time-column at {flags}"), OVER_TIME, "")
    if flags:
        assert "--date-order" in refused("analyze", "data", "--time-column=at")


def log():
    arrival = pd.Series(MOMENTS)
    frame = {"node": NODES, "arrival": arrival, "start": arrival + pd.to_timedelta(WAIT, "s").round("ms")}
    return pd.DataFrame(frame | {"wait": WAIT, "done": WAIT < 2, "late": np.where(WAIT > 1, WAIT, np.nan)})


SAVERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "csv.gz": lambda frame, path: frame.to_csv(path),
    "xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1),
    "parquet": lambda frame, path: frame.to_parquet(path, row_group_size=150),
    "zstd.parquet": lambda frame, path: frame.astype({"start": "M8[ns]"}).to_parquet(path, compression="zstd"),
    "npy": lambda frame, path: np.save(path, frame.to_records(index=False, column_dtypes={"node": "U8"})),
}


@pytest.mark.parametrize("ending", SAVERS)
def test_an_event_log_reads_the_same_in_every_format(analyze, refused, tmp_path, ending):
    name = f"log.{ending}"
    SAVERS[ending](log(), tmp_path / name)
    at_desk = NODES == "desk"
    found = analyze(None, "--column '(start - arrival) * 2 / -(-2)' --by node", name)["estimates"]
    means = {own["parameters"]["node"]: own["estimate"] for own in found}
    assert_allclose([means["desk"], means["lab"]], [WAIT[at_desk].mean(), WAIT[~at_desk].mean()], rtol=1e-7)
    assert_mean(analyze(None, "--column wait --where node!=lab", name), WAIT[at_desk].mean(), f"{sum(~at_desk)} rows")
    assert_mean(
        analyze(None, "--column wait --time-column arrival --where node=lab --where node=desk", name), OVER_TIME
    )
    assert_mean(analyze(None, "--column late --skip-missing", name), WAIT[WAIT > 1].mean(), f"{sum(WAIT <= 1)} missing")
    pooled = analyze(None, "--column done", name)
    assert_mean(pooled, (WAIT < 2).mean())
    assert "--by node" in pooled["warnings"][0]
    assert "--skip-missing" in refused("analyze", name, "--column=late")
    assert "the first has node=" in refused("analyze", name, "--column=wait", "--where=node=Desk")


def test_a_missing_value_leaves_a_gap_in_time(analyze):
    text = "t,x\n0,1\n1,NA\n5,3\n8,2\n10,0\n"
    assert_mean(analyze(text, "--time-column t --column x --skip-missing"), (1 + 9 + 4) / 6, "1 missing value")


def test_arrays_of_any_type_and_order(analyze, refused, tmp_path):
    table = np.column_stack([SERVICE, WAIT])
    for array, flags in [
        (WAIT.astype(">f8"), ""),
        (table, "--column 2"),
        (np.asfortranarray(table), "--column 2"),
        (np.asfortranarray(WAIT.reshape(4, 100)), "--method ratio"),
    ]:
        np.save(tmp_path / "x.npy", array)
        assert_mean(analyze(None, flags, "x.npy"), WAIT.mean())
    assert_allclose(analyze(None, flags, "x.npy")["estimates"][0]["standard_error"], stats.sem(array.mean(1)))
    np.savez_compressed(tmp_path / "x.npz", a=WAIT, b=-GAPS.astype("i2"))
    assert_mean(analyze(None, "--column b", "x.npz"), -GAPS.mean())
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["x"] = np.append(WAIT, np.nan)
    assert_mean(analyze(None, "--skip-missing", "x.h5"), WAIT.mean(), "1 missing")
    for array, message in [
        (table, "--column"),
        (np.array([{}]), "never unpickled"),
        (WAIT + 1j, "not read"),
        (WAIT[:0], "is empty"),
    ]:
        np.save(tmp_path / "x.npy", array)
        assert message in refused("analyze", "x.npy")


def test_a_workbook_has_sheets_titles_and_totals(analyze, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Remarks"])
    sheet = book.create_sheet("data")
    for row in [["Waits in March"], [], ["job", "wait"], *enumerate(WAIT), ["Total", WAIT.sum()]]:
        sheet.append(row)
    book.save(tmp_path / "x.xlsx")
    assert_mean(analyze(None, "--sheet data --column wait", "x.xlsx"), WAIT.mean(), "1 row of totals")


@pytest.mark.parametrize("ending", ["csv.gz", "xlsx", "parquet", "npy"])
def test_a_damaged_file_is_refused(refused, tmp_path, ending):
    path = tmp_path / f"log.{ending}"
    SAVERS[ending](log(), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert path.name in refused("analyze", path.name, "--column=wait")


def test_a_file_that_unpacks_past_the_limit_is_refused(refused, tmp_path):
    (tmp_path / "x.gz").write_bytes(gzip.compress((b"1" + b" " * 1022 + b"\n") * 10_000) * 1000)
    assert "128 MB or 100 times" in refused("analyze", "x.gz")
    with zipfile.ZipFile(tmp_path / "x.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 140_000_000)
    assert "128 MB or 100 times" in refused("analyze", "x.xlsx")


def test_a_long_list_of_columns_is_cut_short(refused, tmp_path):
    pd.DataFrame(np.ones((5, 3000))).add_prefix("c").to_csv(tmp_path / "x.csv", index=False)
    message = refused("analyze", "x.csv")
    assert len(message) < 300 and "2,976 more" in message


def test_quantiles_are_numpys_and_their_intervals_cover(analyze):
    # 200 series of AR(1), whose marginal law is normal with variance 4/3. The first values are dropped.
    series = signal.lfilter([1], [1, -0.5], DRAW.standard_normal((200, 4100)))[:, 100:]
    frame = pd.DataFrame({"s": np.arange(200).repeat(4000), "x": series.ravel()})
    found = analyze(frame.to_csv(index=False), "--column x --by s --quantiles 0.1,0.9 --confidence 0.9")["estimates"]
    for place, probability in [(1, 0.1), (2, 0.9)]:
        own = found[place::3]
        assert own[0]["measure"] == f"x.p{100 * probability:.0f}"
        assert_allclose([row["estimate"] for row in own], np.quantile(series, probability, 1, method="inverted_cdf"))
        truth = stats.norm.ppf(probability) * (4 / 3) ** 0.5
        # Three standard errors.
        assert abs(np.mean([row["lower"] <= truth <= row["upper"] for row in own]) - 0.9) < 3 * 0.0212


def test_quantiles_leave_the_warm_up_out_and_doubt_the_far_tail(steadysim, tmp_path):
    np.savetxt(tmp_path / "x", 100 * 0.99 ** np.arange(20_000) + DRAW.random(20_000))
    _, high, extreme = steadysim("analyze", "x", "--quantiles=0.99,0.99999")["estimates"]
    assert abs(high["estimate"] - 0.99) < 4 * high["standard_error"] < 0.01
    assert extreme["doubts"]


def vector_run(variables, mode, values):
    points = "".join(f"0\t{time}\t{time}\t{value}\n" for time, value in zip([0, 1, 4, 6], values, strict=True))
    declarations = f"vector 0 n.q length:vector ETV\nattr interpolationmode {mode}\nvector 1 n.q other:vector ETV\n"
    return f"run r\nattr configname General\n{variables}\n{declarations}{points}1\t900\t8\tnan\n"


@pytest.mark.parametrize(
    ("mode", "mean"),
    [("none", 15 / 4), ("sample-hold", 31 / 8), ("backward-sample-hold", 30 / 6), ("linear", 22.5 / 6)],
)
def test_an_omnetpp_vector_is_averaged_by_its_mode(analyze, mode, mean):
    assert_mean(analyze("version 3\n" + vector_run("", mode, [1, 2, 4, 8]), "--column length"), mean)


@pytest.mark.parametrize("form", ["itervar rate {}\nitervar n 1", 'attr iterationvars "$n=1, $rate={}"'])
def test_omnetpp_runs_with_other_variables_are_scenarios(analyze, form):
    runs = [vector_run(form.format(rate), "none", [rate + shift] * 4) for rate in (2, 5) for shift in (0, 1)]
    found = analyze("version 3\n" + "".join(runs), "--column length --method ratio")["estimates"]
    assert [(own["scenario"], own["estimate"]) for own in found] == [("rate=2", 2.5), ("rate=5", 5.5)]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_odd_lines_anywhere_in_a_long_log_are_read_as_in_a_short_one(analyze, refused, tmp_path, ending):
    # Some megabytes, so that blocks end in every kind of place.
    count = 150_000
    values, nodes = DRAW.exponential(size=count).round(4), DRAW.integers(0, 12, count)
    forms = ["n{},{},", 'n{},"{}","a\nn1,99,\nb"', "# n1,99\nn{},{},x", "\n n{} , {}e0", "n{},NA,{}"]
    kinds = DRAW.choice(len(forms), count, p=[0.96, 0.01, 0.01, 0.01, 0.01])
    lines = [forms[kind].format(node, value) for kind, node, value in zip(kinds, nodes, values, strict=True)]
    text = "\n".join(["node,x,remark", *lines, "Total,5,"]).replace("\n", ending)
    results = analyze(text, "--column x --by node --where node!=n0 --skip-missing")
    found = {own["scenario"]: own["estimate"] for own in results["estimates"]}
    assert found == pytest.approx({f"node=n{n}": values[(nodes == n) & (kinds != 4)].mean() for n in range(1, 12)})
    for words in [f"{sum(kinds == 2):,} comment", f"{sum(kinds[1:] == 3):,} blank", f"{sum(nodes == 0):,} rows not"]:
        assert words in " ".join(results["notes"])
    (tmp_path / "data").write_bytes(f"{text}{ending}n1,oops".encode())
    assert f"line {text.count(ending) + 2}," in refused("analyze", "data", "--column=x", "--skip-missing")
