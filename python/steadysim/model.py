"""The names that a process model imports, with their types and meanings, for editors and type checkers.

Python does not run a model. steadysim compiles the file:

    steadysim run clinic.py --set run.precision=0.01

docs/process-reference.md has the whole language.
"""

from __future__ import annotations

import math
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from .errors import Error

if TYPE_CHECKING:
    from typing_extensions import TypeVarTuple, Unpack

    _Arguments = TypeVarTuple("_Arguments")

__all__ = [
    "Level", "Process", "Resource", "Store", "Tally",
    "parameter", "distribution", "by_period",
    "start", "now", "delay", "interrupt", "cancel", "wait_for", "wait_until", "seize", "release", "use",
    "bernoulli", "choice", "coxian", "deterministic", "empirical", "erlang", "exponential", "gamma", "hyperexponential",
    "lognormal", "map", "mmpp", "next_arrival", "normal", "pareto", "phase_type", "poisson", "triangular", "uniform",
    "weibull",
]  # fmt: skip

_T = TypeVar("_T")
_Result = TypeVar("_Result", covariant=True)
_Matrix = Sequence[Sequence[float]]


def _not_for_python() -> Error:
    # Two frames up is the model's own line.
    file = sys._getframe(2).f_globals.get("__file__")
    save = "" if file else "Save it as a file, such as model.py. "
    file = file or "model.py"
    return Error(
        f"this is a process model, which steadysim compiles and Python cannot run. {save}"
        f"Run `steadysim run {shlex.quote(file)} --set run.precision=0.01`, "
        f'or in Python `steadysim.run({file!r}, set={{"run.precision": 0.01}})`'
    )


class Process(Generic[_Result]):
    """What `start` returns."""

    @property
    def result(self) -> _Result | None:
        """What the process's function returned. It is None until then, and after `cancel`."""
        raise _not_for_python()

    @property
    def done(self) -> bool:
        """Whether the process has ended or was cancelled."""
        raise _not_for_python()


class Resource:
    """Units that processes take and give back, such as beds, agents or cores.

    Requests wait by rank, smaller first, and then by arrival. The first in line holds back the rest, unless `passing`.
    With `preemptive`, a smaller rank displaces a holder, whose delay pauses until it has the resource again.

    A resource `r` has the measures `r.wait`, `r.waiting`, `r.busy`, `r.utilization`, `r.throughput`, `r.abandonment`,
    and service levels such as `r.within20`.
    """

    def __init__(self, capacity: float, preemptive: bool = False, passing: bool = False) -> None:
        raise _not_for_python()

    @property
    def capacity(self) -> int:
        """The number of units, which may be `math.inf`. Assign it for shifts; holders finish first."""
        raise _not_for_python()

    @capacity.setter
    def capacity(self, units: float) -> None:
        raise _not_for_python()

    @property
    def busy(self) -> int:
        """The units in use."""
        raise _not_for_python()

    @property
    def waiting(self) -> int:
        """The requests in line."""
        raise _not_for_python()


class Store(Generic[_T]):
    """Items in order, such as parts on a belt. A store `s` has the measures `s.number` and `s.wait`.

    Give the items' type in an annotation, as in `belt: Store[Part] = Store(5)`.
    """

    def __init__(self, capacity: float = math.inf) -> None:
        raise _not_for_python()

    def put(self, x: _T, within: float | None = None) -> bool:
        """Waits for room, for at most `within`, and returns whether `x` got in."""
        raise _not_for_python()

    @overload
    def get(self, within: None = None) -> _T: ...
    @overload
    def get(self, within: float) -> _T | None: ...
    def get(self, within: float | None = None) -> _T | None:
        """Waits for the oldest item and takes it. Returns None if `within` runs out first."""
        raise _not_for_python()

    def __len__(self) -> int:
        raise _not_for_python()

    @property
    def number(self) -> int:
        """The number of items, which is also `len(store)`."""
        raise _not_for_python()

    @property
    def items(self) -> tuple[_T, ...]:
        """The items, oldest first."""
        raise _not_for_python()

    @property
    def capacity(self) -> float:
        """The most items that it holds."""
        raise _not_for_python()


class Tally:
    """A mean over observations, named after its variable.

    A tally `t` also has quantiles such as `t.p95`, tails such as `t.gt10`, and `t.rate`, the sum per unit of time.
    """

    def __init__(self) -> None:
        raise _not_for_python()

    def add(self, x: float) -> None:
        """Records one observation. The mean of booleans is a probability."""
        raise _not_for_python()


class Level:
    """A mean over time, such as that of a stock, named after its variable. It also has quantiles and tails."""

    value: float
    """The present value, which is read and assigned."""

    def __init__(self, initial: float = 0) -> None:
        raise _not_for_python()


@overload
def parameter(default: str) -> Any: ...
@overload
def parameter(default: _T) -> _T: ...
def parameter(default: Any) -> Any:
    """A number or a list that `[parameters]`, `--set` or a sweep may replace. Write `NAME = parameter(default)`."""
    raise _not_for_python()


def distribution() -> Callable[[], float]:
    """The config's `model.inputs.NAME`. Write `NAME = distribution()`, and draw with `NAME()`."""
    raise _not_for_python()


def by_period(values: Sequence[_T]) -> _T:
    """The entry for the present part of `model.period`, which `values` divides into equal parts."""
    raise _not_for_python()


def start(f: Callable[[Unpack[_Arguments]], _T], /, *args: Unpack[_Arguments], arrivals: bool = False) -> Process[_T]:
    """Makes a process that calls `f(*args)`. It first runs when the caller waits.

    What a process with `arrivals` starts is a job, which counts in the slot or horizon of its start.
    """
    raise _not_for_python()


def now() -> float:
    """The simulated time."""
    raise _not_for_python()


def delay(t: float) -> float:
    """Waits for the time `t`. Returns 0, or the time that was left if `interrupt` ended the wait."""
    raise _not_for_python()


def interrupt(p: Process[object]) -> None:
    """Ends the `delay` that `p` is in, if any."""
    raise _not_for_python()


def cancel(p: Process[object]) -> None:
    """Ends `p` and releases what it holds. It does nothing to a process that has ended."""
    raise _not_for_python()


@overload
def wait_for(p: Process[_T] | Sequence[Process[_T]], within: None = None) -> Process[_T]: ...
@overload
def wait_for(p: Process[_T] | Sequence[Process[_T]], within: float) -> Process[_T] | None: ...
def wait_for(p: Process[_T] | Sequence[Process[_T]], within: float | None = None) -> Process[_T] | None:
    """Waits until `p`, or the first of a list, has ended, and returns it. Returns None if `within` runs out first."""
    raise _not_for_python()


def wait_until(condition: Callable[[], object], within: float | None = None) -> bool:
    """Waits until `condition()` is true. Returns False if `within` runs out first.

    A condition may not draw, wait, print, read `now()` or change the model's state.
    """
    raise _not_for_python()


@overload
def seize(r: Resource | Sequence[Resource], units: int = 1, rank: float = 0, within: None = None) -> Resource: ...
@overload
def seize(
    r: Resource | Sequence[Resource], units: int = 1, rank: float = 0, within: float | None = None
) -> Resource | None: ...
def seize(
    r: Resource | Sequence[Resource], units: int = 1, rank: float = 0, within: float | None = None
) -> Resource | None:
    """Waits for units of `r`, and returns the resource. Returns None if `within` runs out first.

    Given a list, it takes the first resource that has room, or else the first to get it. A smaller `rank` goes first.
    """
    raise _not_for_python()


def release(r: Resource, units: int = 1) -> None:
    """Gives back units that this process holds."""
    raise _not_for_python()


def use(r: Resource | Sequence[Resource], units: int = 1, rank: float = 0) -> AbstractContextManager[Resource, None]:
    """`with use(r):` seizes `r`, and releases it when the block is left. For a time limit, call `seize`."""
    raise _not_for_python()


def bernoulli(p: float) -> bool:
    """Draws True with the chance `p`."""
    raise _not_for_python()


def poisson(mean: float) -> int:
    """Draws a Poisson count."""
    raise _not_for_python()


def choice(values: Sequence[_T], weights: Sequence[float] | None = None) -> _T:
    """Draws one of `values`, with equal chances or in proportion to `weights`."""
    raise _not_for_python()


def next_arrival(rates: Sequence[float]) -> float:
    """Draws the time to the next arrival of a Poisson stream with these rates in equal parts of `model.period`."""
    raise _not_for_python()


@overload
def exponential(*, mean: float) -> float: ...
@overload
def exponential(*, rate: float) -> float: ...
def exponential(**keys: float) -> float:
    """Draws an exponential time, given its `mean` or its `rate`."""
    raise _not_for_python()


def deterministic(*, value: float) -> float:
    """Gives `value` every time."""
    raise _not_for_python()


def erlang(*, k: int, mean: float) -> float:
    """Draws the sum of `k` exponential phases. `mean` is that of the sum."""
    raise _not_for_python()


@overload
def hyperexponential(*, probabilities: Sequence[float], rates: Sequence[float]) -> float: ...
@overload
def hyperexponential(*, mean: float, scv: float) -> float: ...
def hyperexponential(**keys: Any) -> float:
    """Draws from a mixture of exponentials. `mean` and `scv` give two phases with balanced means."""
    raise _not_for_python()


def coxian(*, rates: Sequence[float], probabilities: Sequence[float]) -> float:
    """Draws exponential phases in turn. `probabilities` are those of going on after each phase but the last."""
    raise _not_for_python()


def uniform(*, min: float, max: float) -> float:
    """Draws evenly between `min` and `max`, which may not be negative."""
    raise _not_for_python()


def triangular(*, min: float, mode: float, max: float) -> float:
    """Draws between `min` and `max`, most often near `mode`."""
    raise _not_for_python()


@overload
def gamma(*, mean: float, sd: float) -> float: ...
@overload
def gamma(*, mean: float, scv: float) -> float: ...
@overload
def gamma(*, shape: float, mean: float) -> float: ...
@overload
def gamma(*, shape: float, scale: float) -> float: ...
@overload
def gamma(*, shape: float, rate: float) -> float: ...
def gamma(**keys: float) -> float:
    """Draws from a gamma distribution. `scv` is the variance over the square of the mean."""
    raise _not_for_python()


def normal(*, mean: float, sd: float) -> float:
    """Draws from a normal distribution. A negative value is drawn again, which raises the mean if `sd` is large."""
    raise _not_for_python()


@overload
def lognormal(*, mean: float, sd: float) -> float: ...
@overload
def lognormal(*, mean: float, scv: float) -> float: ...
@overload
def lognormal(*, mu: float, sigma: float) -> float: ...
def lognormal(**keys: float) -> float:
    """Draws a lognormal time. `mean`, `sd` and `scv` describe the time, and `mu` and `sigma` its logarithm."""
    raise _not_for_python()


@overload
def weibull(*, shape: float, mean: float) -> float: ...
@overload
def weibull(*, shape: float, scale: float) -> float: ...
def weibull(**keys: float) -> float:
    """Draws from a Weibull distribution."""
    raise _not_for_python()


@overload
def pareto(*, shape: float, mean: float) -> float: ...
@overload
def pareto(*, shape: float, scale: float) -> float: ...
def pareto(**keys: float) -> float:
    """Draws from a Pareto distribution, whose least value is `scale`."""
    raise _not_for_python()


def phase_type(*, initial: Sequence[float], rates: _Matrix) -> float:
    """Draws the time until a chain leaves its phases. The diagonal of `rates` has minus each phase's total rate."""
    raise _not_for_python()


@overload
def map(*, d0: _Matrix, d1: _Matrix) -> float: ...
@overload
def map(function: Callable[..., _T], iterable: Iterable[Any], /, *iterables: Iterable[Any]) -> Iterator[_T]: ...
def map(*arguments: Any, **keys: Any) -> Any:
    """Draws the next time between arrivals of a Markovian arrival process. Without keywords it is Python's `map`.

    `d0` has the rates of the changes of phase without an arrival, and `d1` those with one.
    """
    raise _not_for_python()


def mmpp(*, rates: Sequence[float], switching: _Matrix | Sequence[float]) -> float:
    """Draws the next time between arrivals of a Poisson stream whose rate switches among `rates`.

    `switching` is the matrix of rates between phases, or with two phases the two rates of leaving them.
    """
    raise _not_for_python()


@overload
def empirical(*, values: Sequence[float], probabilities: Sequence[float] = ...) -> float: ...
@overload
def empirical(*, values: Sequence[float], weights: Sequence[float]) -> float: ...
def empirical(**keys: Any) -> float:
    """Draws one of `values`. For values in a file, see `distribution`."""
    raise _not_for_python()
