"""`run_function`: a Python generator as the model."""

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


def run_function(
    function: Callable[..., Iterable[Any]],
    measures: str | Sequence[str] = "value",
    *,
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
    """Simulates `function(seed)`, which yields observations for ever, in a process for each replication.

    An observation is a number, or a sequence or a dict with one for each of `measures`. None or NaN stands for
    one that was not observed. The function may come from a script or a notebook, and must take all its
    randomness from its seed. `set` changes the keys of the config, as in {"run.max_seconds": 60}.
    """
    from .pickling import dumps

    if not callable(function):
        raise InputError("run_function takes the function itself, such as waits and not waits(1)")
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
            "model": {"kind": "command", "argv": [sys.executable, WORKER, model], "measures": names},
            "run": {"precision": precision, "absolute_precision": absolute_precision},
        }
        return run(config, set=set, ranks=ranks, threads=threads, output=output, force=force)
