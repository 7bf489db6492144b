"""Runs a process model in CPython, on greenlets, by the rules of docs/process-reference.md.

It shares no code with the program. The language is CPython's own, so only the simulation is written here.
"""

import __future__

import builtins
import dataclasses
import heapq
import itertools
import math
import sys
import traceback
import types
from collections import defaultdict, deque

from greenlet import getcurrent, greenlet

FILE = "<model>"
ROUNDING = 2.0**-43
DISTRIBUTIONS = """exponential deterministic erlang hyperexponential coxian uniform triangular gamma normal lognormal
    weibull pareto phase_type mmpp empirical""".split()


class ModelError(Exception):
    """A misuse of the simulation's own names."""


class WrongDraw(BaseException):
    """The two implementations asked for different draws. It is no error of the model's, so it is no `Exception`."""


def require(holds, problem):
    if not holds:
        raise ModelError(problem)


def end_of_instant(time):
    return time + time * ROUNDING


def is_count(value, least):
    return value >= least and (value == math.inf or value == int(value))


def listed(value):
    return list(dict.fromkeys(value)) if isinstance(value, list | tuple) else [value]


def ratio(total, count):
    return total / count if count else None


def replayed(draws):
    """A source that hands out the `draws` of a trace, if they are asked for in their order and at their places."""
    left = deque(draws)

    def draw(function, _keys):
        frame = sys._getframe()
        while frame.f_code.co_filename != FILE:
            frame = frame.f_back
        asked = {"function": function, "line": frame.f_lineno}
        if sys.version_info >= (3, 11):
            asked["column"] = next(itertools.islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))[2] + 1
        if not left or not asked.items() <= left[0].items():
            raise WrongDraw(f"the reference draws {asked}, and the program {left[0] if left else 'nothing more'}")
        value = left.popleft()["value"]
        return math.inf if value is None else value

    draw.left = left
    return draw


class Measured:
    """Keeps sums of observations, and the time integrals of what `heights` gives."""

    def __init__(self, simulation):
        self._simulation, self._sums, self._counts = simulation, defaultdict(float), defaultdict(int)
        self._name = "unnamed"

    def _observe(self, key, value):
        self._sums[key] += value
        self._counts[key] += 1

    def _mean(self, key):
        return ratio(self._sums[key], self._counts[key])

    def _per_time(self, key):
        return ratio(self._sums[key], self._simulation.clock)

    def _heights(self):
        return {}


class Tally(Measured):
    def add(self, x):
        require(math.isfinite(x), "an observation must be finite")
        self._observe("value", x)

    def _measures(self):
        return {"": self._mean("value"), ".rate": self._per_time("value")}


class Level(Measured):
    def __init__(self, simulation, initial=0):
        self.value = initial
        super().__init__(simulation)

    def __setattr__(self, name, value):
        require(name != "value" or math.isfinite(value), "a level must be finite")
        super().__setattr__(name, value)

    def _heights(self):
        return {"value": self.value}

    def _measures(self):
        return {"": self._per_time("value")}


class Store(Measured):
    def __init__(self, simulation, capacity=math.inf):
        require(is_count(capacity, 1), "a store's capacity is a whole number from 1")
        super().__init__(simulation)
        self._capacity, self._entries, self._getters, self._putters = capacity, deque(), [], {}

    capacity = property(lambda self: self._capacity)
    number = property(lambda self: len(self._entries))
    items = property(lambda self: tuple(item for item, _ in self._entries))

    def __len__(self):
        return len(self._entries)

    def put(self, x, within=None):
        simulation = self._simulation
        simulation.check_wait(within, may_be_at_top=True)
        if self._getters:
            self._observe("wait", 0)
            simulation.wake(self._getters.pop(0), x)
        elif len(self) < self._capacity:
            self._entries.append((x, simulation.clock))
        else:
            me = simulation.waiter()
            self._putters[me] = x
            return simulation.wait(lambda: self._putters.pop(me), within, False)
        return True

    def get(self, within=None):
        simulation = self._simulation
        simulation.check_wait(within, may_be_at_top=True)
        if not self._entries:
            me = simulation.waiter()
            self._getters.append(me)
            return simulation.wait(lambda: self._getters.remove(me), within, None)
        item, entered = self._entries.popleft()
        self._observe("wait", simulation.clock - entered)
        if self._putters:
            putter = next(iter(self._putters))
            self._entries.append((self._putters.pop(putter), simulation.clock))
            simulation.wake(putter, True)
        return item

    def _heights(self):
        return {"number": len(self)}

    def _measures(self):
        return {".number": self._per_time("number"), ".wait": self._mean("wait")}


@dataclasses.dataclass(eq=False)
class Request:
    process: "Process"
    resources: list
    units: int
    rank: float
    order: int
    row: dict = None
    granted_by: "Resource" = None
    is_displaced: bool = False
    waited: float = 0.0

    def place(self):
        return self.rank, self.order


class Resource(Measured):
    def __init__(self, simulation, capacity, preemptive=False, passing=False):
        self._preemptive, self._passing, self._line, self._holders = preemptive, passing, [], []
        super().__init__(simulation)
        self.capacity = capacity

    busy = property(lambda self: sum(holder.units for holder in self._holders))
    waiting = property(lambda self: len(self._line))

    @property
    def capacity(self):
        return self._capacity

    @capacity.setter
    def capacity(self, units):
        require(is_count(units, 0), "a capacity is a whole number from 0")
        self._capacity = units
        self._simulation.serve([self])

    def _victims(self, request):
        """The holders that must go for the request to fit, or None if it cannot."""
        weaker = [own for own in self._holders if own.rank > request.rank and own.process is not request.process]
        weaker = sorted(weaker, key=Request.place) if self._preemptive else []
        busy, victims = self.busy, []
        while busy + request.units > self._capacity:
            if not weaker:
                return None
            victims.append(weaker.pop())
            busy -= victims[-1].units
        return victims

    def _victims_at_once(self, request):
        is_behind = not self._passing and any(other.rank <= request.rank for other in self._line)
        return None if is_behind else self._victims(request)

    def _join(self, request):
        self._line.append(request)
        self._line.sort(key=Request.place)

    def _heights(self):
        offered = 1 if self._capacity == math.inf else max(self._capacity, self.busy)
        return {"busy": self.busy, "waiting": self.waiting, "offered": offered}

    def _measures(self):
        return {
            ".wait": self._mean("wait"),
            ".abandonment": self._mean("gave up"),
            ".utilization": ratio(self._sums["busy"], self._sums["offered"]),
            **{f".{key}": self._per_time(key) for key in ("waiting", "busy", "throughput")},
        }


class Process:
    def __init__(self, name, job, is_arrivals):
        self.result, self.done = None, False
        self._name, self._job, self._is_arrivals = name, job, is_arrivals
        self._held, self._watchers = [], []
        # How to take it out of what it waits for, what it resumes with, and its entry in the calendar.
        self._leave = self._answer = self._timer = None
        # When its delay ends, or how much is left of one that is paused.
        self._delay_ends = self._paused = None

    def _is_displaced(self):
        return any(request.is_displaced for request in self._held)


class Use:
    def __init__(self, simulation, r, units=1, rank=0):
        self.simulation, self.resources, self.units, self.rank = simulation, r, units, rank

    def __enter__(self):
        self.got = self.simulation.seize(self.resources, self.units, self.rank)
        return self.got

    def __exit__(self, error, *_):
        if error is None:
            self.simulation.release(self.got, self.units)


class Simulation:
    def __init__(self, draw, parameters, period):
        self.source, self.parameters, self.period = draw, parameters, period
        self.clock, self.events, self.jobs, self.others = 0.0, 0, 0, 0
        self.calendar, self.ready, self.conditions, self.timeouts = [], deque(), {}, deque()
        self.named, self.visits, self.printed, self.due = [], [], [], deque()
        self.running, self.is_testing, self.order, self.scheduler = None, False, itertools.count(), getcurrent()

    # Waiting.

    def check_wait(self, within, may_be_at_top=False):
        require(within is None or within >= 0, "a time may not be negative")
        require(not self.is_testing, "a condition may not wait")
        require(may_be_at_top or self.running, "the top level may not wait")

    def waiter(self):
        self.check_wait(None)
        return self.running

    def set_timer(self, process, time, queue):
        if time <= end_of_instant(self.clock):
            self.expire(process, queue)
        elif time < math.inf:
            process._timer = next(self.order)
            heapq.heappush(self.calendar, (time, process._timer, process, queue))

    def expire(self, process, queue):
        process._timer = process._delay_ends = None
        queue.append(process)

    def wait(self, leave, within, answer_on_timeout):
        me = self.running
        me._leave, me._answer = leave, answer_on_timeout
        if within is not None:
            self.set_timer(me, self.clock + within, self.timeouts)
        self.scheduler.switch()
        return me._answer

    def end_wait(self, process, answer):
        process._answer = answer
        process._leave = process._timer = process._delay_ends = process._paused = None
        if process in self.timeouts:
            self.timeouts.remove(process)

    def wake(self, process, answer):
        self.end_wait(process, answer)
        self.ready.append(process)

    def begin_delay(self, process, t):
        process._paused, process._delay_ends = (t, None) if process._is_displaced() else (None, self.clock + t)
        if process._paused is None:
            self.set_timer(process, process._delay_ends, self.ready)

    def delay(self, t):
        self.check_wait(t + 0)
        self.begin_delay(self.running, float(t))
        return self.wait(None, None, 0.0)

    def interrupt(self, p):
        if p._paused is not None:
            self.wake(p, p._paused)
        elif p._delay_ends is not None:
            self.wake(p, p._delay_ends - self.clock)

    def holds(self, condition):
        self.is_testing = True
        answer = bool(condition())
        self.is_testing = False
        return answer

    def wait_until(self, condition, within=None):
        self.check_wait(within)
        if self.holds(condition):
            return True
        me = self.running
        self.conditions[me] = condition
        return self.wait(lambda: self.conditions.pop(me), within, False)

    def wait_for(self, p, within=None):
        self.check_wait(within)
        me, awaited = self.running, listed(p)
        require(awaited, "there is nothing to wait for")
        for process in awaited:
            if process.done:
                return process
        for process in awaited:
            process._watchers.append(me)
        return self.wait(lambda: [process._watchers.remove(me) for process in awaited], within, None)

    # Processes.

    def start(self, f, *args, arrivals=False):
        parent = self.running
        if parent and not arrivals and parent._is_arrivals:
            job = self.jobs = self.jobs + 1
        elif parent and not arrivals and parent._job > 0:
            job = parent._job
        else:
            job = self.others = self.others - 1
        process = Process(f.__name__, job, arrivals)

        def body():
            result = f(*args)
            require(not process._held, "a process ended while it held a resource")
            process.result = result
            self.end(process)

        process._greenlet = greenlet(body, self.scheduler)
        self.ready.append(process)
        return process

    def end(self, process):
        process.done = True
        for watcher in list(process._watchers):
            watcher._leave()
            self.wake(watcher, process)

    def cancel(self, p):
        if p.done:
            return
        if p in self.ready:
            self.ready.remove(p)
        p.done = True
        if p._leave:
            p._leave()
        self.end_wait(p, None)
        for request in list(p._held):
            self.finish(request, "cancelled")
            self.due.append(request.granted_by)
        self.serve([])
        self.end(p)
        if p is self.running:
            self.scheduler.switch()

    # Resources.

    def open_row(self, request):
        request.row = {"job": request.process._job, "class": request.process._name}
        request.row |= {"station": "|".join(resource._name for resource in request.resources)}
        request.row |= {"arrival": self.clock, "start": None, "end": None, "outcome": "waiting"}
        self.visits.append(request.row)

    def seize(self, r, units=1, rank=0, within=None):
        self.check_wait(within)
        require(is_count(units, 1) and listed(r) and not math.isnan(rank), "a request needs units and a resource")
        request = Request(self.running, listed(r), units, rank, next(self.order))
        offers = [(own, victims) for own in request.resources if (victims := own._victims_at_once(request)) is not None]
        self.open_row(request)
        if offers:
            resource, victims = min(offers, key=lambda offer: bool(offer[1]))
            self.grant(resource, request, victims)
            self.serve([resource] if victims else [])
            return resource
        for resource in request.resources:
            resource._join(request)
        return self.wait(lambda: self.give_up(request), within, None)

    def give_up(self, request):
        request.row |= {"end": self.clock, "outcome": "cancelled" if request.process.done else "abandoned"}
        for resource in request.resources:
            resource._line.remove(request)
            resource._observe("gave up", 1)
            self.due.append(resource)

    def grant(self, resource, request, victims):
        for victim in victims:
            self.displace(resource, victim)
        resource._holders.append(request)
        request.waited += self.clock - request.row["arrival"]
        request.row |= {"station": resource._name, "start": self.clock, "outcome": "in_service"}
        if request.granted_by is None:
            request.granted_by, request.resources = resource, [resource]
            request.process._held.append(request)
            resource._observe("gave up", 0)
            if not resource._preemptive:
                resource._observe("wait", request.waited)

    def displace(self, resource, request):
        resource._holders.remove(request)
        request.row |= {"end": self.clock, "outcome": "preempted"}
        request.is_displaced = True
        self.open_row(request)
        resource._join(request)
        process = request.process
        if process._delay_ends is not None:
            process._timer = None
            self.begin_delay(process, process._delay_ends - self.clock)

    def serve(self, resources):
        self.due.extend(resources)
        while self.due:
            resource, place = self.due.popleft(), 0
            while place < len(resource._line):
                victims = resource._victims(resource._line[place])
                if victims is not None:
                    self.admit(resource, resource._line[place], victims)
                elif resource._passing:
                    place += 1
                else:
                    break

    def admit(self, resource, request, victims):
        for own in request.resources:
            own._line.remove(request)
        self.due.extend(own for own in request.resources if own is not resource)
        self.grant(resource, request, victims)
        if not request.is_displaced:
            self.wake(request.process, resource)
            return
        request.is_displaced = False
        if request.process._paused is not None:
            self.begin_delay(request.process, request.process._paused)

    def finish(self, request, outcome):
        resource = request.granted_by
        request.process._held.remove(request)
        (resource._line if request.is_displaced else resource._holders).remove(request)
        if resource._preemptive:
            resource._observe("wait", request.waited + request.is_displaced * (self.clock - request.row["arrival"]))
        resource._observe("throughput", outcome == "served")
        request.row |= {"end": self.clock, "outcome": outcome}

    def release(self, r, units=1):
        held = [request for request in self.waiter()._held if request.granted_by is r]
        require(is_count(units, 1) and units <= sum(own.units for own in held), "it does not hold those units")
        while units:
            request = held.pop()
            freed = min(units, request.units)
            request.units, units = request.units - freed, units - freed
            if request.units == 0:
                self.finish(request, "served")
        self.serve([r])

    # The other names of a model.

    def now(self):
        require(not self.is_testing, "a condition may not read the clock")
        return self.clock

    def print(self, *values, sep=" "):
        require(not self.is_testing, "a condition may not print")
        self.printed.append(sep.join(map(str, values)))

    def draw(self, function, **keys):
        require(not self.is_testing, "a condition may not draw")
        require(all(not isinstance(key, int | float) or key >= 0 for key in keys.values()), "a key is negative")
        return self.source(function, keys)

    def choice(self, values, weights=None):
        require(len(values) and (weights is None or len(weights) == len(values)), "there is nothing to choose from")
        return values[int(self.draw("choice", count=len(values), weights=weights))]

    def by_period(self, values):
        return values[math.floor(end_of_instant(self.now()) / (self.period / len(values))) % len(values)]

    def names(self, source):
        def assigned():
            return source.splitlines()[sys._getframe(2).f_lineno - 1].split("=")[0].split(":")[0].strip()

        def drawing(function):
            return lambda **keys: float(self.draw(function, **keys))

        def bound(kind):
            return lambda *values, **keys: kind(self, *values, **keys)

        own = "start now delay interrupt cancel wait_for wait_until seize release choice by_period".split()
        return {
            **{name: getattr(self, name) for name in own},
            **{name: drawing(name) for name in DISTRIBUTIONS},
            **{kind.__name__: bound(kind) for kind in (Resource, Store, Tally, Level)},
            "Process": Process,
            "use": bound(Use),
            "parameter": lambda default: self.parameters.get(assigned(), default),
            "distribution": lambda: drawing(assigned()),
            "map": lambda *values, **keys: drawing("map")(**keys) if keys else map(*values),
            "bernoulli": lambda p: bool(self.draw("bernoulli", p=p)),
            "poisson": lambda mean: int(self.draw("poisson", mean=mean)),
            "next_arrival": lambda rates: drawing("next_arrival")(rates=rates),
        }

    # The run.

    def run_top_level(self, source):
        library = types.SimpleNamespace(**self.names(source))

        def importing(name, *rest):
            return library if name == "steadysim.model" else __import__(name, *rest)

        variables = {"__builtins__": vars(builtins) | {"__import__": importing, "print": self.print}}
        # Annotations are ignored, and `dataclass` looks their module up by its name.
        variables["__name__"] = __name__
        exec(compile(source, FILE, "exec", flags=__future__.annotations.compiler_flag), variables)
        seen = set()
        for name, value in variables.items():
            if not name.startswith("__"):
                self.find_names(name, value, seen)

    def find_names(self, name, value, seen):
        if id(value) in seen:
            return
        seen.add(id(value))
        inside = {}
        if isinstance(value, Measured):
            value._name = name
            self.named.append(value)
        elif isinstance(value, list | tuple):
            inside = {f"{name}[{index}]": entry for index, entry in enumerate(value)}
        elif isinstance(value, dict):
            inside = {f"{name}[{key!r}]": entry for key, entry in value.items()}
        elif dataclasses.is_dataclass(type(value)):
            inside = {f"{name}.{field.name}": getattr(value, field.name) for field in dataclasses.fields(value)}
        for inner_name, entry in inside.items():
            self.find_names(inner_name, entry, seen)

    def next_process(self):
        if self.ready:
            return self.ready.popleft()
        for process, condition in self.conditions.items():
            if self.holds(condition):
                del self.conditions[process]
                self.end_wait(process, True)
                return process
        if not self.timeouts:
            return None
        process = self.timeouts.popleft()
        process._leave()
        process._leave = None
        self.serve([])
        return process

    def move_clock(self, time):
        for thing in self.named:
            for key, height in thing._heights().items():
                thing._sums[key] += height * (time - self.clock)
        self.clock = time

    def next_instant(self, until):
        """Returns whether there is one."""
        calendar = self.calendar
        while calendar and calendar[0][1] != calendar[0][2]._timer:
            heapq.heappop(calendar)
        if not calendar or calendar[0][0] > end_of_instant(until):
            self.move_clock(max(until, self.clock))
            return False
        self.move_clock(calendar[0][0])
        due = []
        while calendar and calendar[0][0] <= end_of_instant(self.clock):
            due.append(heapq.heappop(calendar)[1:])
        for timer, process, queue in sorted(due):
            if timer == process._timer:
                self.expire(process, queue)
        return True

    def run(self, until):
        while True:
            self.running = None
            self.running = self.next_process()
            if self.running:
                self.events += 1
                self.running._greenlet.switch()
            elif not self.next_instant(until):
                return


def trace(source, until, draw, parameters=None, period=None):
    """What `steadysim trace --json` should print, without the draws. `draw(function, keys)` supplies those.

    The line of an error is None if no line of the model was running.
    """
    simulation, found = Simulation(draw, parameters or {}, period), {}
    try:
        simulation.run_top_level(source)
        simulation.run(float(until))
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == FILE]
        found["error"] = {"message": repr(error), "line": lines[-1] if lines else None, "time": simulation.clock}
    measures = {thing._name + key: value for thing in simulation.named for key, value in thing._measures().items()}
    counts = {"events": simulation.events, "customers": simulation.jobs}
    return found | counts | {"visits": simulation.visits, "printed": simulation.printed, "measures": measures}
