"""Pickles a function so that it draws from the same generators as in a direct call.

`from random import expovariate` and a SciPy distribution hold the generator of a module. A copy of it would miss
`random.seed(seed)` or `numpy.random.seed(seed)`, and give every replication the same numbers.
"""

import io
import pkgutil
import random
import sys
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

GENERATORS = (random.Random, np.random.RandomState, np.random.Generator, np.random.BitGenerator)


def _generators_of_modules() -> Iterator[tuple[object, str]]:
    """Each generator that another process can import, with its name. Modules come in the order of their import."""
    by_value = cloudpickle.list_registry_pickle_by_value()
    for module_name, module in list(sys.modules.items()):
        contents = getattr(module, "__dict__", {})
        is_copied = any(f"{module_name}.".startswith(f"{package}.") for package in by_value)
        is_importable = getattr(contents.get("__spec__"), "name", None) == module_name
        if is_importable and not is_copied:
            for name, value in list(contents.items()):
                if issubclass(type(value), GENERATORS):
                    yield value, f"{module_name}:{name}"


class _Pickler(cloudpickle.CloudPickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if issubclass(type(value), GENERATORS):
            for generator, name in _generators_of_modules():
                if generator is value:
                    return pkgutil.resolve_name, (name,)
        return super().reducer_override(value)


def dumps(function: object) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(function)
    return file.getvalue()
