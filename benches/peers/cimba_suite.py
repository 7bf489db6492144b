"""The suite's models in Cimba, each in its fastest simple form: servers are processes, and a job is one number.

Each reports one measure as `result`, by which the benchmark checks that it is the same model.
"""

import math
import time
from pathlib import Path
from typing import Any

import cimba as cb
import tomllib
from cimba import random

from .with_cimba import TwoClasses

# A job's number is the time at which it came, with a minus sign in the second class.


def lognormal(mean: float, sd: float) -> tuple[float, float]:
    sigma = math.sqrt(math.log(1 + (sd / mean) ** 2))
    return math.log(mean) - sigma**2 / 2, sigma


CALL, ASSEMBLY, POOLED, ANSWER, MILL_REPAIR = (
    lognormal(*moments) for moments in [(4, 3), (4.4, 2), (10, 10), (4, 3.5), (6, 4)]
)
PAGE, REPORT = lognormal(12, 10), lognormal(80, 40)
DRILL_SCALE, WELD_SCALE = 2.2 / math.gamma(1.5), 150 / math.gamma(1 + 1 / 1.5)
# The query's two phases have equal shares of its mean of 7, and give an scv of 4.
QUICK = (1 + math.sqrt(3 / 5)) / 2


class Averaging(cb.Model):
    total: float = 0.0
    count: int = 0
    result: cb.Output[float]

    @cb.on_end
    def measure(self) -> None:
        self.result = self.total / max(self.count, 1)


class CallCentre(Averaging):
    line: cb.PriorityStore[float]
    referred: cb.Store[float]
    present: int = 0

    @cb.process
    def callers(self) -> None:
        while True:
            cb.hold(random.exponential(1 / 4.6))
            is_premium = random.uniform(0.0, 4.6) < 1.0
            self.count += 1
            if self.present == 30:
                self.total += 1.0
            else:
                self.present += 1
                self.line.put(cb.now() if is_premium else -cb.now(), 1 if is_premium else 0)

    @cb.process(copies=20)
    def agents(self) -> None:
        while True:
            job = self.line.get()
            cb.hold(random.lognormal(CALL[0], CALL[1]))
            self.present -= 1
            if random.uniform(0.0, 1.0) < (0.2 if job > 0 else 0.1):
                self.referred.put(job)

    @cb.process(copies=6)
    def specialists(self) -> None:
        while True:
            self.referred.get()
            cb.hold(random.gamma(2.56, 3.125))


class ProductionLine(Averaging):
    """A store's capacity leaves out the servers, so a put that waits is blocking after service."""

    pallets: cb.Store[float]
    milled: cb.Store[float] = cb.Store(capacity=2)
    drilled: cb.Store[float] = cb.Store(capacity=2)
    assembled: cb.Store[float] = cb.Store(capacity=1)

    @cb.process
    def mill(self) -> None:
        for _ in range(12):
            self.pallets.put(0.0)
        while True:
            job = self.pallets.get()
            cb.hold(random.triangular(1.5, 2.0, 3.5))
            self.milled.put(job)

    @cb.process
    def drill(self) -> None:
        while True:
            job = self.milled.get()
            cb.hold(random.weibull(2.0, DRILL_SCALE))
            self.drilled.put(job)

    @cb.process(copies=2)
    def assemble(self) -> None:
        while True:
            job = self.drilled.get()
            cb.hold(random.lognormal(ASSEMBLY[0], ASSEMBLY[1]))
            # Parts are alike, so one that is assembled again may keep its server.
            while random.uniform(0.0, 1.0) < 0.05:
                cb.hold(random.lognormal(ASSEMBLY[0], ASSEMBLY[1]))
            self.assembled.put(job)

    @cb.process
    def unload(self) -> None:
        while True:
            job = self.assembled.get()
            cb.hold(random.uniform(1.0, 2.6))
            self.total += cb.now() - job
            self.count += 1
            self.pallets.put(cb.now())


class Shared(cb.Model):
    """Processor sharing. The jobs are sorted by the reading of the shared clock at which they end, latest first."""

    servers: int = 1
    ends: cb.Array[float] = cb.Array(1000)
    jobs: cb.Array[float] = cb.Array(1000)
    present: int = 0
    clock: float = 0.0
    since: float = 0.0
    alarm: float = math.inf

    @cb.function
    def catch_up(self) -> None:
        self.clock += (cb.now() - self.since) / max(1.0, self.present / self.servers)
        self.since = cb.now()

    @cb.function
    def set_alarm(self) -> None:
        if self.present > 0:
            delay = max(0.0, self.ends[self.present - 1] - self.clock) * max(1.0, self.present / self.servers)
            if cb.now() + delay < self.alarm:
                self.alarm = cb.now() + delay
                cb.schedule(self.ring, delay)

    @cb.function
    def admit(self, job: float, work: float) -> None:
        self.catch_up()
        place = self.present
        while place > 0 and self.ends[place - 1] < self.clock + work:
            self.ends[place] = self.ends[place - 1]
            self.jobs[place] = self.jobs[place - 1]
            place -= 1
        self.ends[place] = self.clock + work
        self.jobs[place] = job
        self.present += 1
        self.set_alarm()

    @cb.function
    def send_on(self, job: float) -> None:
        pass

    @cb.event
    def ring(self) -> None:
        if cb.now() >= self.alarm:
            self.alarm = math.inf
            self.catch_up()
            if self.ends[self.present - 1] < self.clock + 1e-6:
                self.present -= 1
                self.send_on(self.jobs[self.present])
            self.set_alarm()


class Database(Averaging):
    queries: cb.Store[float]

    @cb.function
    def leave(self, job: float) -> None:
        if job > 0:
            self.total += cb.now() - job
            self.count += 1

    @cb.process(copies=4)
    def answer(self) -> None:
        while True:
            job = self.queries.get()
            cb.hold(random.exponential(3.5 / (QUICK if random.uniform(0.0, 1.0) < QUICK else 1 - QUICK)))
            if random.uniform(0.0, 1.0) < (0.5 if job > 0 else 0.9):
                self.queries.put(job)
            else:
                self.leave(job)


class Application(Shared):
    servers: int = 2
    database: cb.Ref[Database]

    @cb.function
    def send_on(self, job: float) -> None:
        if job < 0 or random.uniform(0.0, 1.0) < 0.8:
            self.database.queries.put(job)
        else:
            self.database.leave(job)


class WebService(Shared):
    database: Database
    first: Application
    second: Application

    def __init__(self) -> None:
        self.database, self.first, self.second = Database(), Application(), Application()
        self.first.database = self.second.database = self.database

    @cb.process
    def requests(self) -> None:
        while True:
            cb.hold(random.exponential(1 / 0.205))
            self.admit(cb.now() if random.uniform(0.0, 0.205) < 0.2 else -cb.now(), random.erlang(2, 1.0))

    @cb.function
    def send_on(self, job: float) -> None:
        work = random.lognormal(PAGE[0], PAGE[1]) if job > 0 else random.lognormal(REPORT[0], REPORT[1])
        lead = self.first.present - self.second.present
        if lead < 0 or (lead == 0 and random.uniform(0.0, 1.0) < 0.5):
            self.first.admit(job, work)
        else:
            self.second.admit(job, work)


class ManyServers(Averaging):
    line: cb.Store[float]

    @cb.process
    def arrivals(self) -> None:
        while True:
            cb.hold(random.exponential(1 / 9.5))
            self.line.put(cb.now())

    @cb.process(copies=100)
    def servers(self) -> None:
        while True:
            job = self.line.get()
            self.total += cb.now() - job
            self.count += 1
            cb.hold(random.lognormal(POOLED[0], POOLED[1]))


class ImpatientCallers(Averaging):
    """A caller is the time at which it gives up, and is found to have gone when its turn comes."""

    line: cb.Store[float]

    @cb.event
    def call(self) -> None:
        self.count += 1
        self.line.put(cb.now() + random.exponential(3.0))

    @cb.process
    def arrivals(self) -> None:
        while True:
            cb.hold(random.exponential(1 / 12))
            self.count += 1
            self.line.put(cb.now() + random.exponential(3.0))

    @cb.process(copies=50)
    def agents(self) -> None:
        while True:
            deadline = self.line.get()
            if deadline > cb.now():
                cb.hold(random.lognormal(ANSWER[0], ANSWER[1]))
                continue
            self.total += 1.0
            if random.uniform(0.0, 1.0) < 0.3:
                cb.schedule(self.call, max(0.0, deadline + random.uniform(1.0, 9.0) - cb.now()))


class Breakdowns(Averaging):
    """A machine fails only while it works, so its repairs just lengthen the service in hand."""

    orders: cb.Store[float]
    sawn: cb.Store[float] = cb.Store(capacity=9)
    milled: cb.Store[float] = cb.Store(capacity=9)
    welded: cb.Store[float] = cb.Store(capacity=9)

    @cb.process
    def arrivals(self) -> None:
        while True:
            cb.hold(random.exponential(1 / 0.6))
            self.orders.put(cb.now())

    @cb.process
    def saw(self) -> None:
        life = random.exponential(100.0)
        while True:
            job = self.orders.get()
            taken = random.gamma(1 / 0.09, 0.09)
            life -= taken
            while life < 0:
                taken += random.exponential(8.0)
                life += random.exponential(100.0)
            cb.hold(taken)
            self.sawn.put(job)

    @cb.process
    def mill(self) -> None:
        life = random.exponential(60.0)
        while True:
            job = self.sawn.get()
            taken = random.triangular(0.8, 1.1, 1.7)
            life -= taken
            while life < 0:
                taken += random.lognormal(MILL_REPAIR[0], MILL_REPAIR[1])
                life += random.exponential(60.0)
            cb.hold(taken)
            self.milled.put(job)

    @cb.process
    def weld(self) -> None:
        life = random.weibull(1.5, WELD_SCALE)
        while True:
            job = self.milled.get()
            taken = random.erlang(4, 0.275)
            life -= taken
            while life < 0:
                taken += random.uniform(5.0, 15.0)
                life += random.weibull(1.5, WELD_SCALE)
            cb.hold(taken)
            self.welded.put(job)

    @cb.process
    def paint(self) -> None:
        life = random.exponential(200.0)
        while True:
            job = self.welded.get()
            taken = 1.0
            life -= taken
            while life < 0:
                taken += random.exponential(10.0)
                life += random.exponential(200.0)
            cb.hold(taken)
            self.total += cb.now() - job
            self.count += 1


LAWS = ["erlang", "lognormal", "uniform", "exponential"]


class Machine(cb.Model):
    line: cb.Store[float]
    law: int = 0
    first: float = 0.0
    second: float = 0.0
    # The running sums of the chances of its first two routes. A machine of the last bay has none.
    edges: cb.Array[float] = cb.Array(2)
    usual: cb.Ref["Machine"]
    other: cb.Ref["Machine"]
    rework: cb.Ref["Machine"]
    exit: cb.Ref[Averaging]

    @cb.process
    def work(self) -> None:
        while True:
            job = self.line.get()
            if self.law == 0:
                cb.hold(random.erlang(3, self.first))
            elif self.law == 1:
                cb.hold(random.lognormal(self.first, self.second))
            elif self.law == 2:
                cb.hold(random.uniform(self.first, self.second))
            else:
                cb.hold(random.exponential(self.first))
            if self.edges[0] == 0.0:
                self.exit.total += cb.now() - job
                self.exit.count += 1
                continue
            chance = random.uniform(0.0, 1.0)
            if chance < self.edges[0]:
                self.usual.line.put(job)
            elif chance < self.edges[1]:
                self.other.line.put(job)
            else:
                self.rework.line.put(job)


def parameters(law: dict[str, Any]) -> tuple[float, float]:
    match law["dist"]:
        case "lognormal":
            return lognormal(law["mean"], law["sd"])
        case "uniform":
            return law["min"], law["max"]
        case _:
            return law["mean"] / law.get("k", 1), 0.0


class JobShop(Averaging):
    machines: list[Machine]

    def __init__(self) -> None:
        stations = tomllib.loads((Path(__file__).parents[1] / "suite/job_shop.toml").read_text())["model"]["stations"]
        machines = {station["name"]: Machine() for station in stations}
        for station, machine in zip(stations, machines.values(), strict=True):
            routes = station.get("routing", {})
            chances = list(routes.values()) or [0.0, 0.0]
            machine.law = LAWS.index(station["service"]["dist"])
            machine.first, machine.second = parameters(station["service"])
            machine.edges = cb.Array([chances[0], chances[0] + chances[1]])
            machine.usual, machine.other, machine.rework = [machines[name] for name in routes] or [machine] * 3
            machine.exit = self
        self.machines = list(machines.values())

    @cb.process
    def arrivals(self) -> None:
        while True:
            cb.hold(random.exponential(1.0))
            self.machines[random.dice(0, 4)].line.put(cb.now())


# Each with the measure that it reports.
MODELS = {
    "call_centre": (CallCentre, "agents.loss"),
    "production_line": (ProductionLine, "system.response"),
    "web_service": (WebService, "system.page.response"),
    "two_classes": (TwoClasses, "cpu.number"),
    "many_servers": (ManyServers, "pool.wait"),
    "job_shop": (JobShop, "system.response"),
    "impatient_callers": (ImpatientCallers, "agents.abandonment"),
    "breakdowns": (Breakdowns, "system.response"),
}


def simulate(name: str, duration: float) -> tuple[float, float]:
    """The seconds and the result. The first call also compiles the model, which the best of several leaves out."""
    model = MODELS[name][0]()
    experiment = cb.Experiment(model, replications=1, window=cb.Window(warmup=0, duration=duration), seed=1)
    started = time.perf_counter()
    results = experiment.run()
    seconds = time.perf_counter() - started
    own = results[model.database if isinstance(model, WebService) else model]
    return seconds, float((own.number if isinstance(model, TwoClasses) else own.result).values.mean())
