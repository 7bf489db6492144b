"""What a coverage study found."""

from __future__ import annotations

import io
import math
from typing import TYPE_CHECKING, Any

from .results import FailedPoint, swept_columns

if TYPE_CHECKING:
    import pandas as pd

INTERVAL_COLUMNS = ("experiment", "estimate", "lower", "upper", "observations", "covered", "doubted", "dropped")


def _swept(row: dict[str, Any]) -> dict[str, Any]:
    return swept_columns(row.get("parameters", {}), {"cause", *row, *INTERVAL_COLUMNS})


class CoverageStudy:
    """The rows of `steadysim coverage`. `json` has all that the program prints."""

    def __init__(self, json: dict[str, Any], file: bytes) -> None:
        self.json = json
        self.failed_points = [FailedPoint(**point) for point in json.get("failed_points", [])]
        self.warnings: list[str] = json["warnings"]
        self.notes: list[str] = json.get("notes", [])
        self._file = file

    def to_frame(self) -> pd.DataFrame:
        """A row for each point, measure and method, with a column for each parameter of a sweep.

        If points failed, the column `cause` says why.
        """
        import pandas as pd

        causes = {point.scenario: {"cause": point.cause} for point in self.failed_points}

        def row(own: dict[str, Any]) -> dict[str, Any]:
            plain = {name: math.nan if value is None else value for name, value in own.items() if name != "parameters"}
            return {**_swept(own), **plain, **causes.get(own.get("scenario", ""), {})}

        return pd.DataFrame([row(own) for own in self.json["coverage"]])

    def intervals(self) -> pd.DataFrame:
        """A row for each interval of the stored experiments. A file of the first releases has none."""
        import h5py
        import pandas as pd

        with h5py.File(io.BytesIO(self._file)) as file:
            group = file["coverage"].get("intervals")
            table = pd.DataFrame({name: group[name][()] if group else [] for name in ("row", *INTERVAL_COLUMNS)})
        rows = self.to_frame()
        names = rows[[*_swept(self.json["coverage"][0]), "measure", "method", "truth"]]
        names = names.join(rows.filter(["scenario"]))
        return names.iloc[table.pop("row").astype(int)].reset_index(drop=True).join(table)
