"""How often a run that is long enough carries a doubt on any of its estimates."""

import tempfile
from pathlib import Path

from common import conclude, print_heading, print_row, steadysim

SEEDS = 200
MOST_DOUBTED = 0.03


def fixed(replications: int, unit: str, length: int) -> str:
    spans = f"length = {{ {unit} = {length} }}, warmup = {{ {unit} = {length // 10} }}"
    return f"{{ replications = {replications}, {spans} }}"


# The config, and what is changed in it. An empty `analysis` reports every measure.
RUNS: dict[str, tuple[str, dict[str, object]]] = {
    "M/M/1/2, fixed length": ("../tests/trust/false_alarm.toml", {"run": fixed(32, "time", 20_000)}),
    "M/M/1 0.9, fixed length": ("starter.toml", {"run": fixed(32, "customers", 200_000)}),
    "M/M/1 0.9, `ratio`": ("starter.toml", {"run": fixed(32, "customers", 200_000), "analysis.methods": "ratio"}),
    "M/M/1 0.9, `batch_means` to ±2%": ("starter.toml", {"run.precision": 0.02, "analysis.methods": "batch_means"}),
    "open central server": ("open_central_server.toml", {"run": fixed(32, "events", 100_000), "analysis": "{}"}),
    "closed central server": ("closed_central_server.toml", {"run": fixed(32, "events", 100_000), "analysis": "{}"}),
    "priority queue": ("priority.toml", {"run": fixed(32, "customers", 20_000), "analysis": "{}"}),
}


def is_doubted(config: str, settings: dict[str, object]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        results = steadysim("run", config, settings, "-o", Path(folder) / "out.h5")
    return any(estimate["doubts"] for estimate in results["estimates"])


def main() -> None:
    misses = []
    print_heading(["run", "seeds", "doubted"])
    for name, (config, settings) in RUNS.items():
        share = sum(is_doubted(config, settings | {"seed": seed}) for seed in range(1, SEEDS + 1)) / SEEDS
        print_row([name, SEEDS, f"{share:.3f}"])
        misses += [name] if share >= MOST_DOUBTED else []
    conclude(misses)


if __name__ == "__main__":
    main()
