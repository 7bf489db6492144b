"""One replication of `run_function`, as a `command` model. It runs as a script, which spares it the package."""

import json
import os
import pickle
import random
import sys
import time
from collections.abc import Mapping
from typing import Any

# Lines wait in a buffer for no longer than this many seconds, or until the next one.
LONGEST_WAIT = 0.05


def cell(value: Any) -> str:
    number = float("nan" if value is None else value)
    return "-" if number != number else repr(number)


def line(observation: Any, measures: list[str]) -> str:
    if isinstance(observation, float):
        return cell(observation)
    if isinstance(observation, Mapping):
        if unknown := observation.keys() - measures:
            raise KeyError(f"the function yielded {unknown.pop()!r}, which is not among the measures {measures}")
        return " ".join(cell(observation.get(name)) for name in measures)
    return " ".join(map(cell, observation)) if hasattr(observation, "__iter__") else cell(observation)


def seed_shared_generators(seed: int) -> None:
    """Gives the generators behind `random` and `numpy.random` streams of their own, in case the function does not.

    They differ from any that the function makes from its seed.
    """
    random.seed(f"steadysim {seed}")
    if "numpy" in sys.modules:
        sys.modules["numpy"].random.seed([random.getrandbits(32) for _ in range(4)])


def main() -> None:
    # What the model prints must not pass for observations.
    observations = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with open(sys.argv[1], "rb") as file:
        sys.path[:], measures, pickled = pickle.load(file)
    function = pickle.loads(pickled)
    seed = int(os.environ["STEADYSIM_SEED"])
    seed_shared_generators(seed)
    due = 0.0
    for observation in function(seed, **json.loads(os.environ["STEADYSIM_PARAMETERS"])):
        observations.write(line(observation, measures) + "\n")
        if (now := time.monotonic()) > due:
            observations.flush()
            due = now + LONGEST_WAIT
    observations.flush()
    sys.exit("the function came to an end, but should yield observations for ever")


if __name__ == "__main__":
    main()
