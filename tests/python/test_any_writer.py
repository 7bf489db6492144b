"""One random table, written by five libraries in random dialects, gives one mean or names what is ambiguous."""

import csv
import json
import subprocess
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

SEEDS = range(40)
NAMES = ["wait", "Wait time", "wait (s)", "délai", "x,y", "p-1"]
LABELS = ["desk", "front desk", "Room 12", "a,b", 'the "lab"', "né; 5", "3 May"]


def pick(draw, choices):
    return choices[draw.integers(len(choices))]


def random_column(draw, rows):
    """Its values, and each of them as a number if they have a mean."""
    sizes = draw.exponential(10.0 ** draw.integers(-2, 7), rows)
    start = pick(draw, [datetime(1965, 3, 1), datetime(2024, 3, 20, 8)])
    lengths = [
        timedelta(milliseconds=round(1000 * size) // step * step) for step in [pick(draw, [1, 1000])] for size in sizes
    ]
    kinds = {
        "floats": lambda: (sizes.tolist(), sizes),
        "rounded": lambda: ((sizes - 3).round(2).tolist(), (sizes - 3).round(2)),
        "whole": lambda: (sizes.astype(int).tolist(), sizes.astype(int)),
        "truths": lambda: ((sizes > np.median(sizes)).tolist(), sizes > np.median(sizes)),
        "durations": lambda: (lengths, [length.total_seconds() for length in lengths]),
        "dates": lambda: ([start + timedelta(minutes=91 * row) + lengths[row] for row in range(rows)], None),
        "labels": lambda: ([pick(draw, LABELS) for _ in range(rows)], None),
    }
    return kinds[pick(draw, list(kinds))]()


def random_table(draw):
    """The columns by name, the flags that ask for one measure, and its mean."""
    rows = pick(draw, [12, 150, 700])
    columns = {f"c{place}": random_column(draw, rows)[0] for place in range(draw.integers(0, 4))}
    values, numbers = random_column(draw, rows)
    name = pick(draw, NAMES)
    if numbers is None:
        numbers = draw.integers(0, 200_000, rows)
        columns["begin"] = [datetime(1969, 12, 25) + timedelta(hours=row) for row in range(rows)]
        values = [at + timedelta(seconds=int(length)) for at, length in zip(columns["begin"], numbers, strict=True)]
    is_kept = draw.random(rows) > pick(draw, [0, 0.1]) if columns else np.ones(rows, bool)
    columns[name] = [value if keeps else None for value, keeps in zip(values, is_kept, strict=True)]
    flags = [f"--column={name} - begin" if "begin" in columns else f"--column={name}", "--skip-missing"]
    shuffled = {str(key): columns[key] for key in draw.permutation(list(columns))}
    return shuffled, flags, np.asarray(numbers, float)[is_kept].mean()


def with_pandas(draw, columns, path):
    frame, index = pd.DataFrame(columns), pick(draw, [False, True])
    match draw.integers(5):
        case 0:
            frame.to_parquet(path, compression=pick(draw, ["snappy", "brotli", None]))
        case 1:
            frame.to_json(path, orient="records", lines=True, date_format="iso", double_precision=15)
        case _:
            sep, decimal = pick(
                draw, [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (" ", ".")]
            )
            encoding, quoting = pick(draw, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]), pick(draw, [0, 1, 2])
            frame.to_csv(path, sep=sep, decimal=decimal, index=index, encoding=encoding, quoting=quoting, na_rep="NA")


def with_polars(draw, columns, path):
    frame = pl.DataFrame(columns)
    if draw.integers(2):
        frame.with_columns(pl.col(pl.Duration).dt.cast_time_unit(pick(draw, ["ms", "us", "ns"]))).write_parquet(path)
    elif draw.integers(2):
        frame.write_ndjson(path)
    else:
        frame = frame.with_columns(pl.col(pl.Duration).dt.to_string(pick(draw, ["iso", "polars"])))
        frame.write_csv(path, separator=pick(draw, ",;\t"), quote_style=pick(draw, ["necessary", "always"]))


def with_pyarrow(draw, columns, path):
    table = pa.table(columns)
    # Its CSV writer gives a duration as bare ticks, which nothing could tell from a number.
    if draw.integers(2) or any(pa.types.is_duration(field.type) for field in table.schema):
        options = {
            "use_dictionary": pick(draw, [False, True]),
            "use_deprecated_int96_timestamps": pick(draw, [False, True]),
        }
        pyarrow.parquet.write_table(table, path, row_group_size=100, write_page_checksum=True, **options)
    else:
        pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(delimiter=pick(draw, ",;\t")))


def with_openpyxl(draw, columns, path):
    book = openpyxl.Workbook()
    book.iso_dates = pick(draw, [False, True])
    for row in [*[["Export"], []] * draw.integers(2), list(columns), *zip(*columns.values(), strict=True)]:
        book.active.append(row)
    book.save(path)


def with_csv(draw, columns, path):
    def written(value):
        if isinstance(value, datetime) and value.microsecond == 0:
            return f"{value:{date_format}}"
        return f"{value:,}" if groups_digits and type(value) in (int, float) else value

    date_format, groups_digits = (
        pick(draw, ["%Y-%m-%d %X", "%c", "%d %b %Y %X", "%m/%d/%Y %X"]),
        pick(draw, [False, True]),
    )
    options = {
        "delimiter": pick(draw, ",;\t|"),
        "quoting": pick(draw, [0, 1]),
        "lineterminator": pick(draw, ["\n", "\r\n"]),
    }
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [map(written, row) for row in zip(*columns.values(), strict=True)]
        csv.writer(file, **options).writerows([list(columns), *rows])


@pytest.mark.parametrize("seed", SEEDS)
def test_every_writer_gives_the_mean_or_the_ambiguity_is_named(program, tmp_path, seed):
    draw = np.random.default_rng(seed)
    columns, flags, expected = random_table(draw)
    for write in [with_pandas, with_polars, with_pyarrow, with_openpyxl, with_csv]:
        path = tmp_path / write.__name__
        write(draw, columns, path)
        finished = subprocess.run(
            [program, "analyze", path, *flags, "--warmup=0", "--json"], capture_output=True, text=True
        )
        found = json.loads(finished.stdout)["estimates"][0]["estimate"] if finished.returncode == 0 else None
        names_an_ambiguity = "decimals or" in finished.stderr or "--date-order" in finished.stderr
        # Only the csv module is made to write dates and thousands in a way that can be ambiguous.
        assert found == pytest.approx(expected, rel=1e-9) or write is with_csv and names_an_ambiguity, finished.stderr
