"""Steady-state simulation with confidence intervals that hold.

This package runs the steadysim program and reads its results. It does no statistics of its own.
"""

from .commands import analyze, load, run
from .errors import DoubtWarning, Error, InputError, ReadingNote
from .functions import run_function
from .results import Checkpoints, Estimate, Results

__all__ = [
    "Checkpoints",
    "DoubtWarning",
    "Error",
    "Estimate",
    "InputError",
    "ReadingNote",
    "Results",
    "analyze",
    "load",
    "run",
    "run_function",
]
