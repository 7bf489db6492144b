"""Steady-state simulation with confidence intervals that hold.

This package runs the steadysim program and reads its results. It does no statistics of its own.
"""

from .commands import analyze, load, load_coverage, run
from .coverage import CoverageStudy
from .errors import DoubtWarning, Error, InputError, ReadingNote
from .functions import run_function
from .results import Checkpoints, Estimate, FailedPoint, Results

__all__ = [
    "Checkpoints",
    "CoverageStudy",
    "DoubtWarning",
    "Error",
    "Estimate",
    "FailedPoint",
    "InputError",
    "ReadingNote",
    "Results",
    "analyze",
    "load",
    "load_coverage",
    "run",
    "run_function",
]
