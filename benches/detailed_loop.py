"""What the detailed event loop costs: against the plain one, and among few and many copies with two choices."""

import tempfile
from pathlib import Path

from common import conclude, print_heading, print_row, steadysim

TURNS = 7
EVENTS = 4_000_000
MOST_FOR_COPIES = 2.0


def two_choices(copies: int) -> dict[str, object]:
    arrival = f'{{dist="exponential",rate={0.9 * copies}}}'
    router = f'{{name="in",kind="router",arrival={arrival},routing="q",routing_rule="shortest_queue",choices=2}}'
    queue = f'{{name="q",copies={copies},service={{dist="exponential",rate=1}}}}'
    return {"model": f'{{kind="network",stations=[{router},{queue}]}}', "analysis.measures": '["q.response"]'}


CASES: dict[str, dict[str, object]] = {
    "10 copies": two_choices(10),
    "1,000 copies": two_choices(1000),
    "call centre, plain loop": {"analysis.measures": '["agents.wait"]'},
    "call centre, detailed loop": {"analysis.measures": '["agents.within1"]'},
}


def nanoseconds(settings: dict[str, object], output: Path) -> float:
    """For one event. A horizon has no twins or pilot to add to the time."""
    run = {"run": f"{{horizon={{events={EVENTS}}},replications=2}}"}
    results = steadysim("run", "call_centre.toml", settings | run, "--threads=1", "--force", f"--output={output}")
    return float(1e9 * results["seconds"] / results["events"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        turns = [{name: nanoseconds(own, Path(folder, "run.h5")) for name, own in CASES.items()} for _ in range(TURNS)]
    best = {name: min(turn[name] for turn in turns) for name in CASES}
    print_heading(["Model", "Nanoseconds for an event"])
    for name, time in best.items():
        print_row([name, f"{time:.0f}"])
    ratio = best["1,000 copies"] / best["10 copies"]
    print(f"\n1,000 copies over 10: {ratio:.2f}")
    print(f"Detailed over plain: {best['call centre, detailed loop'] / best['call centre, plain loop']:.2f}")
    conclude([] if ratio <= MOST_FOR_COPIES else [f"an event among 1,000 copies costs {ratio:.2f} times one among 10"])


if __name__ == "__main__":
    main()
