"""`run`, `analyze` and `load`."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from . import program
from .configs import overrides, toml_text
from .coverage import CoverageStudy
from .data import File, data_files, path_argument
from .errors import DoubtWarning, InputError, ReadingNote
from .results import Results

Column = str | int
Found = TypeVar("Found", Results, CoverageStudy)


def _warn(results: Found) -> Found:
    """At the caller's line."""
    level, frame = 1, sys._getframe()
    while frame.f_globals.get("__package__") == __package__ and frame.f_back:
        level, frame = level + 1, frame.f_back
    for category, messages in [(ReadingNote, results.notes), (DoubtWarning, results.warnings)]:
        for message in messages:
            warnings.warn(message, category, stacklevel=level)
    return results


def run(
    config: File | Mapping[str, Any],
    *,
    parameters: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    ranks: int | None = None,
    threads: int | None = None,
    output: File | None = None,
    resume: bool = False,
    force: bool = False,
) -> Results:
    """Simulates a config, given as a path or a dict, or the file of a process model, such as "clinic.py".

    `parameters` changes the values of its parameters, as in {"agents": 13}. `sweep` takes the place of its sweep, as in
    {"agents": range(10, 15)}.

    It uses every core, or with `ranks` that many MPI ranks. No file is left unless `output` names one.
    """
    if resume and output is None:
        raise InputError("resume=True needs the output of the run that it goes on from")
    with TemporaryDirectory() as folder:
        if isinstance(config, Mapping):
            Path(folder, "config").write_text(toml_text(config), encoding="utf-8")
            config = Path(folder, "config")
        result = Path(output or Path(folder, "result.h5"))
        settings = {**({} if sweep is None else {"sweep": sweep}), **(set or {})}
        flags = [f"--output={result}", "--json", *overrides(settings, parameters)]
        flags += [flag for flag, is_given in [("--resume", resume), ("--force", force)] if is_given]
        flags += [] if threads is None else [f"--threads={threads}"]
        json = program.call(["run", path_argument(config), *flags], ranks=ranks, saves=output is not None, hides=folder)
        return _warn(Results(json, result.read_bytes()))


def load(path: File) -> Results:
    """A result file of `run`, `compare` or `analyze`."""
    json = program.call(["show", path_argument(path), "--json"])
    if "estimates" not in json:
        raise InputError(f"{os.fspath(path)} is a coverage study; `load_coverage` reads it")
    return _warn(Results(json, Path(path).read_bytes()))


def load_coverage(path: File) -> CoverageStudy:
    """A result file of `coverage`."""
    json = program.call(["show", path_argument(path), "--json"])
    if "coverage" not in json:
        raise InputError(f"{os.fspath(path)} is not a coverage study; `load` reads it")
    return _warn(CoverageStudy(json, Path(path).read_bytes()))


def _several(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def analyze(
    data: Any,
    *,
    column: Column | Sequence[Column] | None = None,
    where: Mapping[str, Any] | str | Sequence[str] | None = None,
    by: Column | Sequence[Column] | None = None,
    sort_by: Column | None = None,
    series: str | None = None,
    time_column: Column | None = None,
    replication_column: Column | None = None,
    skip_missing: bool = False,
    method: str | Sequence[str] | None = None,
    warmup: int | str | None = None,
    confidence: float | None = None,
    quantiles: float | Sequence[float] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    clock: str | None = None,
    sheet: Column | None = None,
    set: Mapping[str, Any] | None = None,
    output: File | None = None,
    force: bool = False,
) -> Results:
    """Estimates from one or more files, or from an array or a table of NumPy, pandas, polars or pyarrow.

    The arguments are the program's flags. The rows of a matrix are replications, unless `series` is "columns".
    `where` may map columns to a value or to a list of values.
    """
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, values in where.items() for value in _several(values)]
    values = {
        "column": column,
        "where": where,
        "by": by,
        "sort-by": sort_by,
        "series": series,
        "time-column": time_column,
        "replication-column": replication_column,
        "method": method,
        "warmup": warmup,
        "confidence": confidence,
        "quantiles": quantiles,
        "header": None if header is None else "yes" if header else "no",
        "delimiter": delimiter,
        "decimal": decimal,
        "date-order": date_order,
        "clock": clock,
        "sheet": sheet,
    }
    flags = [f"--{flag}={value}" for flag, given in values.items() for value in _several(given)]
    flags += [flag for flag, is_given in [("--skip-missing", skip_missing), ("--force", force)] if is_given]
    with TemporaryDirectory() as folder:
        result = Path(output or Path(folder, "result.h5"))
        arguments = ["analyze", *data_files(data, Path(folder)), *flags, *overrides(set)]
        json = program.call([*arguments, f"--output={result}", "--json"], hides=folder)
        return _warn(Results(json, result.read_bytes()))
