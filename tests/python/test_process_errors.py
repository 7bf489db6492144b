"""What is outside the subset is refused before the run. A mistake in the run names its line, time and replication."""

import re

import pytest
from steadysim import model

HEAD = "from steadysim.model import *\n"
# The line that the message must name ends with this.
HERE = "  # here"

REFUSED = {
    "yield": "def f():\n    yield delay(1)  # here",
    "try": "try:  # here\n    pass\nexcept ValueError:\n    pass",
    "raise": "def f():\n    raise ValueError()  # here",
    "match": "match 1:  # here\n    case 1:\n        pass",
    "async": "async def f():  # here\n    pass",
    "set": "seen = {1, 2}  # here",
    "**": "def f(**keys):  # here\n    pass",
    "class": "class Job:  # here\n    pass",
    "decorator": "def twice(f):\n    return f\n@twice  # here\ndef g():\n    pass",
    "simpy": "import simpy  # here",
    "random": "import random  # here",
    "os": "import os  # here",
    "socket": "from socket import socket  # here",
    "open": "def f():\n    open('data.txt')  # here",
    "eval": "eval('1')  # here",
    "__import__": "__import__('os')  # here",
    "nurse": "nurses = Resource(1)\ndef f():\n    seize(nurse)  # here",
    "scale": "def f():\n    delay(exponential(scale=2))  # here",
    "within": "desk = Resource(1)\ndef f():\n    with use(desk, within=2):  # here\n        pass",
    "Container": "from steadysim.model import Container  # here",
    "": "def f(:  # here\n    pass",
}

RUNNING = """
desk = Resource(1)
seen = Tally()
def job():
    seen.add(exponential(mean=1))
    delay(12.5)
    {}
start(job)
"""
# Each with a word of its message.
FAILING = {
    "bad index": ("[1, 2][int(now())]  # here", "index"),
    "negative delay": ("delay(-now())  # here", "negative"),
    "release of what is not held": ("release(desk)  # here", "hold"),
    "end while holding": ("seize(desk)  # here", "hold"),
    "loop that never waits": ("while True: pass  # here", "wait"),
    "processes that pile up": (
        "while True: start(delay_for_long)  # here\ndef delay_for_long(): delay(1e9)",
        "process",
    ),
    "everything waits for ever": ("wait_until(lambda: desk.busy > 0)  # here", "wait"),
    "failed assertion": ("assert now() < 1, 'too late'  # here", "too late"),
    "draw in a condition": ("wait_until(lambda: bernoulli(0.5))  # here", "condition"),
}


@pytest.fixture
def message(refused, tmp_path):
    def run(text):
        (tmp_path / "shop.py").write_text(HEAD + text + "\n")
        printed = refused("run", "shop.py", "--set=run.precision=0.05", "--threads=1")
        [(number, line)] = [own for own in enumerate((HEAD + text).splitlines(), 1) if own[1].endswith(HERE)]
        assert "shop.py" in printed and re.search(rf"(line |shop\.py:){number}\b", printed), printed
        quoted = line.strip().removesuffix(HERE)
        assert quoted in printed, printed
        assert not (tmp_path / "shop.h5").exists()
        return printed.replace(quoted, "", 1)

    return run


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_outside_the_subset_is_refused_by_name(message, name):
    assert name in message(REFUSED[name])


@pytest.mark.parametrize("case", FAILING)
def test_a_mistake_in_the_run_names_its_place(message, case):
    statement, word = FAILING[case]
    printed = message(RUNNING.format(statement))
    assert word in printed.lower() and "12.5" in printed and "replication" in printed, printed


def test_the_program_has_every_name_of_the_package(steadysim, tmp_path):
    (tmp_path / "names.py").write_text(f"from steadysim.model import {', '.join(model.__all__)}\n" + RUNNING.format(""))
    assert steadysim("trace", "names.py", "--until=1")["events"] == 1
