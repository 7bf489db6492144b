"""Python values as TOML."""

import json
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from .errors import InputError


def toml_value(value: Any) -> str:
    """On one line. A key whose value is None is left out."""
    # NumPy's arrays and scalars.
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        # TOML has JSON's escapes, and needs one more.
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{" + ", ".join(_entries(value)) + "}"
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    raise InputError(f"{value!r} cannot be a value in a config")


def _entries(table: Mapping[Any, Any]) -> list[str]:
    return [f"{toml_value(str(key))} = {toml_value(value)}" for key, value in table.items() if value is not None]


def toml_text(config: Mapping[str, Any]) -> str:
    return "".join(f"{entry}\n" for entry in _entries(config))


def overrides(settings: Mapping[str, Any] | None, parameters: Mapping[str, Any] | None = None) -> list[str]:
    """The `--set` flags for dotted keys, and for parameters by their names."""
    in_full = {f"parameters.{toml_value(str(name))}": value for name, value in (parameters or {}).items()}
    return [f"--set={key}={toml_value(value)}" for key, value in {**in_full, **(settings or {})}.items()]
