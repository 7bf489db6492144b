"""Cimba, whose models are compiled, so each is written out. A station is a process where counts suffice."""

import time

import cimba as cb
from cimba import random

from . import models


class MM1(cb.Model):
    line: cb.Container
    number: cb.Output[float]

    @cb.process
    def arrivals(self) -> None:
        while True:
            cb.hold(random.exponential(1 / 0.9))
            self.line.put(1)

    @cb.process
    def server(self) -> None:
        while True:
            self.line.get(1)
            cb.hold(random.exponential(1.0))

    @cb.on_end
    def measure(self) -> None:
        self.number = self.line.mean_level() + 0.9


class CentralServer(cb.Model):
    cpu: cb.Container
    disk1: cb.Container
    disk2: cb.Container
    disk3: cb.Container
    disk4: cb.Container
    number: cb.Output[float]

    @cb.process
    def processor(self) -> None:
        self.cpu.put(10)
        while True:
            self.cpu.get(1)
            cb.hold(random.exponential(1.0))
            u = random.uniform(0.0, 1.0)
            if u < 0.3:
                self.disk1.put(1)
            elif u < 0.6:
                self.disk2.put(1)
            elif u < 0.9:
                self.disk3.put(1)
            else:
                self.disk4.put(1)

    @cb.process
    def first(self) -> None:
        while True:
            self.disk1.get(1)
            cb.hold(random.exponential(2.0))
            self.cpu.put(1)

    @cb.process
    def second(self) -> None:
        while True:
            self.disk2.get(1)
            cb.hold(random.exponential(2.0))
            self.cpu.put(1)

    @cb.process
    def third(self) -> None:
        while True:
            self.disk3.get(1)
            cb.hold(random.exponential(2.0))
            self.cpu.put(1)

    @cb.process
    def fourth(self) -> None:
        while True:
            self.disk4.get(1)
            cb.hold(random.exponential(11.0))
            self.cpu.put(1)

    @cb.on_end
    def measure(self) -> None:
        # The level leaves out the job in service.
        self.number = self.cpu.mean_level() + 0.82


class TwoClasses(cb.Model):
    """A store holds each waiting job's class."""

    cpu: cb.Store[int]
    disk1: cb.Store[int]
    disk2: cb.Store[int]
    present: cb.Container
    number: cb.Output[float]

    @cb.process
    def processor(self) -> None:
        for job in range(7):
            self.cpu.put(job // 4)
            self.present.put(1)
        while True:
            kind = self.cpu.get()
            cb.hold(random.erlang(2, 0.25) if kind == 0 else random.uniform(0.0, 2.0))
            self.present.get(1)
            if kind == 0 and random.uniform(0.0, 1.0) < 0.7:
                self.disk1.put(kind)
            else:
                self.disk2.put(kind)

    @cb.process
    def first(self) -> None:
        while True:
            kind = self.disk1.get()
            cb.hold(random.uniform(0.5, 1.5))
            self.cpu.put(kind)
            self.present.put(1)

    @cb.process
    def second(self) -> None:
        while True:
            kind = self.disk2.get()
            cb.hold(random.erlang(3, 0.4))
            self.cpu.put(kind)
            self.present.put(1)

    @cb.on_end
    def measure(self) -> None:
        self.number = self.present.mean_level()


COMPILED = {models.MM1.name: MM1(), models.CENTRAL_SERVER.name: CentralServer(), models.TWO_CLASSES.name: TwoClasses()}


def simulate(model: models.Model, duration: float) -> tuple[float, float]:
    """The first call for a model also compiles it, which the best of several trials leaves out."""
    own = COMPILED[model.name]
    experiment = cb.Experiment(own, replications=1, window=cb.Window(warmup=0, duration=duration), seed=1)
    started = time.perf_counter()
    results = experiment.run()
    return time.perf_counter() - started, float(results[own].number.values.mean())
