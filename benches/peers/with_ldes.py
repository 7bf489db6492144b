"""LINE's LDES, by its binary. Its wrapper is not imported, since that downloads."""

import importlib.util
import json
import subprocess
import tempfile
from pathlib import Path

from .models import Law, Model


def distribution(law: Law) -> dict[str, object]:
    if law[0] == "exponential":
        return {"type": "Exp", "params": {"lambda": 1 / law[2]}}
    if law[0] == "erlang":
        return {"type": "Erlang", "params": {"lambda": law[1] / law[2], "k": law[1]}}
    return {"type": "Uniform", "params": {"a": law[1], "b": law[2]}}


def description(model: Model) -> dict[str, object]:
    classes, stations = (
        {f"c{place}": own for place, own in enumerate(model.classes)},
        range(len(model.classes[0].services)),
    )
    nodes: list[dict[str, object]] = [
        {
            "name": f"s{at}",
            "type": "Queue",
            "scheduling": "FCFS",
            "service": {name: distribution(own.services[at]) for name, own in classes.items()},
        }
        for at in stations
    ]
    matrix = {
        f"{name},{name}": {f"s{at}": {f"s{to}": p for to, p in enumerate(own.routing[at]) if p} for at in stations}
        for name, own in classes.items()
    }
    kinds = [
        {"name": name, "type": "Closed", "population": sum(own.initial), "refNode": "s0"}
        for name, own in classes.items()
    ]
    if model.arrival_rate:
        source = {"c0": distribution(("exponential", 1, 1 / model.arrival_rate))}
        nodes += [{"name": "in", "type": "Source", "service": source}, {"name": "out", "type": "Sink"}]
        matrix, kinds = {"c0,c0": {"in": {"s0": 1.0}, "s0": {"out": 1.0}}}, [{"name": "c0", "type": "Open"}]
    return network(nodes, kinds, matrix)


def network(nodes: object, classes: object, matrix: object) -> dict[str, object]:
    routing = {"type": "matrix", "matrix": matrix}
    model = {"type": "Network", "name": "m", "nodes": nodes, "classes": classes, "routing": routing}
    return {"format": "line-model", "version": "1.0", "model": model}


def solve(model: dict[str, object], *options: object) -> tuple[float, float]:
    """The seconds that LDES reports, and the mean number at the first station."""
    package = importlib.util.find_spec("line_solver")
    assert package and package.origin, "line-solver is not installed"
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "model.json"), Path(folder, "result.json")
        source.write_text(json.dumps(model))
        command = [Path(package.origin).parent / "bin/ldes", "solve", source, "-o", target, *options]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        result = json.loads(target.read_text())
    return result["runtime"], sum(result["metrics"]["QN"][result["dimensions"]["stationNames"].index("s0")])


def plain_options(completions: float) -> list[object]:
    return ["-s", int(completions), "--cimethod", "none", "--tranfilter", "none"]


def simulate(model: Model, completions: float) -> tuple[float, float]:
    """Unlike the others, it is bounded by service completions."""
    return solve(description(model), *plain_options(completions))


def converge(model: Model, precision: float, check_every: float, limit: float) -> tuple[float, float]:
    """Runs until its own stopping rule is met, or for `limit` service completions."""
    return solve(
        description(model), "-s", int(limit), "--cnvgon", "--cnvgtol", precision, "--cnvgchk", int(check_every)
    )
