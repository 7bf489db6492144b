"""Writes the data of `analyze` to a file that the program reads."""

import csv
import os
import sys
from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

from .errors import InputError

File = str | os.PathLike[str]

# The column of a series that has no name.
UNNAMED = "value"


def path_argument(path: File) -> str:
    """A name that starts with a dash would be taken for a flag."""
    name = os.fspath(path)
    return os.path.join(".", name) if name.startswith("-") else name


def data_files(data: Any, folder: Path) -> list[str]:
    """The names of the files that hold `data`, and the flags that say how. A new file goes in `folder`."""
    if isinstance(data, str | os.PathLike):
        return [path_argument(data)]
    if isinstance(data, Sequence) and data and all(isinstance(own, str | os.PathLike) for own in data):
        return [path_argument(own) for own in data]
    path = folder / "data"
    if _is_a(data, "polars", "DataFrame", "LazyFrame", "Series"):
        _write_polars(data, path)
    elif _is_a(data, "pyarrow", "Table", "RecordBatch", "RecordBatchReader", "Array", "ChunkedArray"):
        _write_arrow(data, path)
    elif _is_table(data):
        _frame(data).to_csv(path, index=False, na_rep="NaN", quoting=csv.QUOTE_NONNUMERIC)
        return [str(path), "--header=yes", "--delimiter=,", "--decimal=."]
    else:
        _write_array(data, path)
    return [str(path)]


def _is_a(data: Any, module: str, *classes: str) -> bool:
    """Never imports `module`, since data of its classes can exist only once it is loaded."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, name) for name in classes))


def _is_table(data: Any) -> bool:
    is_masked_records = _is_a(data, "numpy.ma", "MaskedArray") and data.dtype.names is not None
    return is_masked_records or isinstance(data, Mapping) or hasattr(data, "to_frame") or hasattr(data, "columns")


def _write_polars(data: Any, path: Path) -> None:
    polars = sys.modules["polars"]
    if isinstance(data, polars.Series):
        data = data.to_frame(data.name or UNNAMED)
    try:
        data.lazy().collect().write_parquet(path)
    except polars.exceptions.PolarsError as error:
        raise InputError(f"the data cannot be written as a table: {error}") from None


def _write_arrow(data: Any, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    if isinstance(data, pa.RecordBatchReader):
        data = data.read_all()
    elif isinstance(data, pa.RecordBatch):
        data = pa.Table.from_batches([data])
    elif not isinstance(data, pa.Table):
        data = pa.table({UNNAMED: data})
    try:
        pq.write_table(data, path)
    except pa.ArrowException as error:
        raise InputError(f"the data cannot be written as a table: {error}") from None


def _frame(data: Any) -> Any:
    """A pandas frame with durations in seconds, and an index that has a name as a column."""
    import pandas as pd

    if isinstance(data, pd.Series):
        data = data.to_frame(UNNAMED if data.name is None else data.name)
    elif _is_a(data, "numpy.ma", "MaskedArray"):
        data = {name: data[name] for name in data.dtype.names}
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    frame = frame.reset_index(drop=all(name is None or name in frame for name in frame.index.names)).infer_objects()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "m":
            frame.isetitem(place, frame.iloc[:, place] / pd.Timedelta(seconds=1))
    return frame


def _write_array(data: Any, path: Path) -> None:
    import numpy as np

    try:
        with path.open("wb") as file:
            np.save(file, _array(data), allow_pickle=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"the data are not a vector or a matrix of numbers: {error}") from None


def _array(data: Any) -> Any:
    """A plain NumPy array, in which a masked value is NaN."""
    import numpy as np

    if not hasattr(data, "__len__"):
        data = list(data)
    if isinstance(data, list | tuple) and any(np.ma.isMaskedArray(item) for item in data):
        return np.array([_floats(_array(item if np.ma.isMaskedArray(item) else np.asarray(item))) for item in data])
    array = np.asarray(data)
    if np.ma.is_masked(data):
        numbers = np.full(array.shape, np.nan)
        is_present = ~np.ma.getmaskarray(data)
        numbers[is_present] = _floats(array[is_present])
        return numbers
    is_listed_text = array.dtype.kind in "SU" and not hasattr(data, "dtype")
    return _floats(array) if array.dtype.kind in "fO" or is_listed_text else array


def _floats(array: Any) -> Any:
    """With durations in seconds."""
    import numpy as np

    def seconds(item: Any) -> Any:
        if isinstance(item, np.timedelta64):
            return item / np.timedelta64(1, "s")
        return item.total_seconds() if isinstance(item, timedelta) else item

    if array.dtype.kind in "Mc":
        raise TypeError(f"they are of the type {array.dtype}")
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s")
    return (np.frompyfunc(seconds, 1, 1)(array) if array.dtype.kind == "O" else array).astype(float)
