"""`run_function`: a Python generator as the model."""

import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .commands import run
from .data import File
from .errors import InputError
from .results import Results

WORKER = Path(__file__).with_name("worker.py")


def _with_swept(parameters: Mapping[str, Any], sweep: Mapping[str, Any]) -> dict[str, Any]:
    """A name that only the sweep has becomes a parameter too. Every point replaces its value."""
    lists = {**sweep, **sweep.get("linked", {})}
    names = [name for name, values in lists.items() if name.isidentifier() and not isinstance(values, Mapping)]
    return {**parameters, **{name: 0 for name in names if name not in ("seed", "where", *parameters)}}


def _check_arguments(function: Callable[..., Any], parameters: Mapping[str, Any]) -> None:
    if missing := [name for name, value in parameters.items() if value is None]:
        raise InputError(f"the parameter {missing[0]} is None; give it a value, or leave it out")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(1, **parameters)
    except TypeError as error:
        if parameters:
            call = ", ".join(["seed", *(f"{name}=..." for name in parameters)])
            raise InputError(f"the function cannot be called as f({call}): {error}") from None


def run_function(
    function: Callable[..., Iterable[Any]],
    measures: str | Sequence[str] = "value",
    *,
    parameters: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    precision: float | None = None,
    absolute_precision: float | None = None,
    confidence: float | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    ranks: int | None = None,
    threads: int | None = None,
    output: File | None = None,
    force: bool = False,
) -> Results:
    """Simulates `function(seed, **parameters)`, which yields observations for ever, in a process for each replication.

    An observation is a number, or a sequence or a dict with one for each of `measures`. None or NaN stands for
    one that was not observed. The function may come from a script or a notebook, and must take all its
    randomness from its seed. `set` changes the keys of the config, as in {"run.max_seconds": 60}.

    `parameters` are those of a config, so a string is an expression in the others. `sweep` gives lists of values for
    some of them, as in {"rate": [0.5, 0.7]}.
    """
    from .pickling import dumps

    if not callable(function):
        raise InputError("run_function takes the function itself, such as waits and not waits(1)")
    parameters = _with_swept(parameters or {}, sweep or {})
    _check_arguments(function, parameters)
    names = [measures] if isinstance(measures, str) else list(measures)
    try:
        pickled = dumps(function)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"the function uses something that cannot be sent to another process: {error}") from None
    # Other nodes see the working folder, but not this one's temporary files.
    with TemporaryDirectory(prefix=".steadysim-", dir=None if ranks is None else os.getcwd()) as folder:
        model = Path(folder, "model")
        model.write_bytes(pickle.dumps((sys.path, names, pickled)))
        config = {
            "seed": seed,
            "confidence": confidence,
            "parameters": parameters or None,
            "model": {"kind": "command", "argv": [sys.executable, WORKER, model], "measures": names},
            "run": {"precision": precision, "absolute_precision": absolute_precision},
        }
        return run(config, sweep=sweep, set=set, ranks=ranks, threads=threads, output=output, force=force)
