"""What a run found."""

from __future__ import annotations

import html
import io
import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

NUMBERS = ("estimate", "lower", "upper", "half_width", "standard_error", "degrees_of_freedom")
SHOWN = "scenario baseline measure slot method estimate half_width lower upper exact doubts".split()


def swept_columns(parameters: Mapping[str, Any], taken: Container[str]) -> dict[str, Any]:
    """A parameter whose name is taken by another column, such as `lower`, has its full key."""
    return {f"parameters.{name}" if name in taken else name: value for name, value in parameters.items()}


@dataclass(frozen=True)
class Estimate:
    """One method's interval for one measure. A number that could not be formed is NaN."""

    measure: str
    method: str
    estimate: float
    lower: float
    upper: float
    half_width: float
    standard_error: float
    degrees_of_freedom: float
    exact: float | None = None
    doubts: list[str] = field(default_factory=list)
    scenario: str = ""
    baseline: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    slot: int | None = None
    """The part of the period or the horizon that it is about, from 1."""

    @classmethod
    def from_json(cls, row: dict[str, Any]) -> Estimate:
        names = {own.name for own in fields(cls)}
        known = {name: value for name, value in row.items() if name in names}
        known |= {name: math.nan for name in NUMBERS if row[name] is None}
        return cls(**known, details={name: value for name, value in row.items() if name not in names})


@dataclass(frozen=True)
class FailedPoint:
    """A point of a sweep that was refused, or whose model could not go on. Its estimates are NaN."""

    scenario: str
    parameters: dict[str, Any]
    cause: str


@dataclass(frozen=True)
class Checkpoints:
    """The running means of M measures at n checkpoints, over the replications."""

    measures: list[str]
    unit: str
    warmup: float
    replications: int
    times: NDArray[np.float64]
    """n"""
    means: NDArray[np.float64]
    """M × n"""
    counts: NDArray[np.float64]
    """M × n: the mean weight behind each mean."""
    covariance: NDArray[np.float64]
    """M × n × n: Ŝ, the covariance of one replication's means."""


class Results:
    """The estimates, and as attributes every other key of the program's JSON, such as `seconds`."""

    def __init__(self, json: dict[str, Any], file: bytes) -> None:
        self.json = json
        self.estimates = [Estimate.from_json(row) for row in json["estimates"]]
        self.differences = [Estimate.from_json(row) for row in json.get("differences", [])]
        self.failed_points = [
            FailedPoint(row["scenario"], row["parameters"], row["cause"]) for row in json.get("failed_points", [])
        ]
        self.warnings: list[str] = json["warnings"]
        self.notes: list[str] = json.get("notes", [])
        self._file = file

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["json"][name]
        except KeyError:
            raise AttributeError(name) from None

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def __contains__(self, measure: object) -> bool:
        return any(own.measure == measure for own in self)

    def __getitem__(self, key: str | tuple[Any, ...]) -> Estimate:
        """By the measure. Where several have it, add the method, the scenario or its values: ["wait", 0.9]."""
        found = [own for own in self._matching(key) if own.slot is None]
        if len(found) == 1:
            return found[0]
        known = [(own.measure, own.method, own.scenario) for own in found or self.estimates]
        problem = f"{len(found)} estimates match" if found else "no estimate matches"
        raise KeyError(f"{problem} {key!r}; the first are {known[:10]}")

    def slots(self, measure: str, *others: Any) -> list[Estimate]:
        """The estimates of a measure in each slot. `others` narrow them down, as they do in an index."""
        return [own for own in self._matching((measure, *others)) if own.slot is not None]

    def _matching(self, key: str | tuple[Any, ...]) -> list[Estimate]:
        measure, *others = key if isinstance(key, tuple) else (key,)

        def names(own: Estimate) -> list[Any]:
            return [own.method, own.scenario, *own.parameters.values()]

        return [own for own in self if own.measure == measure and all(other in names(own) for other in others)]

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimate and difference, with a column for each parameter of a sweep.

        If points failed, the column `cause` says why.
        """
        import pandas as pd

        causes = {point.scenario: {"cause": point.cause} for point in self.failed_points}

        rows = self.estimates + self.differences
        taken = {"cause", *(own.name for own in fields(Estimate)), *(name for own in rows for name in own.details)}

        def row(own: Estimate) -> dict[str, Any]:
            plain = {name: value for name, value in vars(own).items() if name not in ("parameters", "details")}
            named = {name: value for name, value in plain.items() if value != "" and (name, value) != ("slot", None)}
            return {**swept_columns(own.parameters, taken), **named, **own.details, **causes.get(own.scenario, {})}

        return pd.DataFrame([row(own) for own in rows])

    @cached_property
    def checkpoints(self) -> Checkpoints | None:
        """Sweeps, comparisons and horizons have none."""
        import h5py

        with h5py.File(io.BytesIO(self._file)) as file:
            if "checkpoints" not in file:
                return None
            group = file["checkpoints"]
            return Checkpoints(
                measures=list(file["measures"].asstr()),
                unit=group.attrs["unit"],
                warmup=float(group.attrs["warmup"]),
                replications=int(group.attrs["replications"]),
                **{name: group[name][()] for name in ("times", "means", "counts", "covariance")},
            )

    def _table(self) -> list[list[str]]:
        """The headings and the rows, without empty columns."""

        def text(value: Any) -> str:
            if isinstance(value, float):
                return f"{value:.6g}"
            return ", ".join(value) if isinstance(value, list) else str(value or "")

        rows = self.estimates + self.differences
        columns = [[name, *(text(getattr(own, name)) for own in rows)] for name in SHOWN]
        return [list(row) for row in zip(*(column for column in columns if any(column[1:])), strict=True)]

    def _caption(self) -> str:
        return f"{100 * self.json['confidence']:g}% intervals from {self.json['observations']:,} observations"

    def __repr__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        return "\n".join([self._caption(), *lines, *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        def cells(tag: str, texts: list[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        headings, *rows = self._table()
        body = "".join(f"<tr>{cells('td', row)}</tr>" for row in rows)
        table = f"<caption>{self._caption()}</caption><thead><tr>{cells('th', headings)}</tr></thead>{body}"
        return f"<table>{table}</table>{cells('p', self.warnings)}"
