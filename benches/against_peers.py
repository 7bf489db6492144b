"""steadysim beside SimPy, Ciw, Cimba and LDES on one core: raw rate, and time to ±0.3% at 95%."""

import tempfile
import time
from collections.abc import Mapping
from typing import Any

from common import print_heading, print_row, steadysim
from peers import with_cimba, with_ciw, with_ldes, with_simpy
from peers.models import CENTRAL_SERVER, MM1, TWO_CLASSES, Model

TRIALS = 4
PRECISION = 0.003
# The most that LDES may simulate under its own stopping rule, in known-variance sample sizes.
LDES_LIMIT = 40
# Each with the service completions of one trial.
PEERS = {"Cimba": (with_cimba, 1e6), "LDES": (with_ldes, 5e5), "SimPy": (with_simpy, 5e4), "Ciw": (with_ciw, 2e4)}


def run(
    model: Model, run: str, controls: bool = False, analysis: Mapping[str, object] | None = None
) -> tuple[Any, float]:
    """The results, and the seconds of the whole process."""
    settings = {
        "confidence": 0.95,
        "run": f"{{ {run} }}",
        "analysis.methods": "auto",
        "analysis.controls": str(controls).lower(),
    }
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        results = steadysim(
            "run", model.config, {**settings, **(analysis or {})}, "--threads=1", "-o", f"{folder}/out.h5"
        )
        return results, time.perf_counter() - started


def compare(model: Model) -> None:
    # An arrival is an event too, but completes no service.
    per_event = 0.5 if model.arrival_rate else 1.0
    long, _ = run(model, "replications = 1024, length.time = 2e4", analysis={"analysis.methods": "ratio"})
    completions, found = long["events"] * per_event, long["estimates"][0]
    pace, number = completions / (1024 * 2e4), 9.0 if model.arrival_rate else found["estimate"]
    relative_variance = 35_901 / 81 if model.arrival_rate else (found["standard_error"] / number) ** 2 * completions
    rates, whole = dict.fromkeys([*PEERS, "event engine"], 0.0), {True: float("inf"), False: float("inf")}
    for _ in range(TRIALS):
        for name, (peer, count) in PEERS.items():
            seconds, mean = peer.simulate(model, count if peer is with_ldes else count / pace)
            assert abs(mean / number - 1) < 6 * (relative_variance / count) ** 0.5, f"{name} finds {mean}, not {number}"
            rates[name] = max(rates[name], count / seconds)
        ours, _ = run(
            model, "replications = 2, length.events = 4e6, engine = 'events'", analysis={"analysis.methods": "ratio"}
        )
        rates["event engine"] = max(rates["event engine"], ours["events"] * per_event / ours["seconds"])
        whole = {
            controls: min(best, run(model, f"precision = {PRECISION}", controls)[1]) for controls, best in whole.items()
        }
    # A peer is credited with the sample size for a known variance, no warm-up and no start-up.
    needed, fastest = relative_variance * (1.96 / PRECISION) ** 2, max(rates[name] for name in PEERS)
    # LDES alone has a stopping rule. It checks as often as it would by default on a budget of `needed`.
    own_rule, mean = with_ldes.converge(model, PRECISION, check_every=needed / 50, limit=LDES_LIMIT * needed)
    # Its result file says "max_events" either way, so only the time shows that the rule ended the run.
    assert own_rule < 0.5 * LDES_LIMIT * needed / rates["LDES"], "LDES ran to its limit"
    assert abs(mean / number - 1) < 4 * PRECISION, f"LDES stops at {mean}, not {number}"
    print_heading(
        [model.name, "millions of services a second", "÷ fastest peer", "seconds to ±0.3%", "fastest peer's ÷ these"]
    )
    for name, rate in rates.items():
        print_row([name, f"{rate / 1e6:.3g}", f"{rate / fastest:.2f}", f"{needed / rate:.3g}", f"{rate / fastest:.2f}"])
    print_row(["LDES, its own stopping rule", "", "", f"{own_rule:.3g}", f"{needed / fastest / own_rule:.2f}"])
    for controls in (False, True):
        name = f"`auto`, controls {'on' if controls else 'off'}, whole process"
        print_row([name, "", "", f"{whole[controls]:.3g}", f"{needed / fastest / whole[controls]:.3g}"])


if __name__ == "__main__":
    for benchmark in (MM1, CENTRAL_SERVER, TWO_CLASSES):
        compare(benchmark)
