"""The coverage of `auto`'s 90% intervals with `run.parallelism`, at precisions that use the width."""

import sys

from common import conclude, coverage, print_heading, print_row

LEVEL = 0.9
PLAIN = {"analysis.controls": "false"}
BY_AUTO = {"run": "{}", "analysis.methods": "auto"}
# The name, the config, its settings, the threads, the precision and the experiments.
CASES = [
    ("M/M/1 at 0.9", "starter.toml", PLAIN, 1024, 0.003, 1000),
    ("M/M/1 at 0.9, with controls", "starter.toml", {}, 1024, 1e-4, 1000),
    ("closed central server", "closed_central_server.toml", BY_AUTO, 1024, 0.0005, 1000),
    ("M/M/500 at 0.97", "../tests/trust/large_centre.toml", {}, 256, 0.006, 300),
    ("M/M/1 at 0.9", "starter.toml", PLAIN, 65_536, 0.0006, 100),
    ("M/M/1 at 0.9", "starter.toml", PLAIN, 4, 0.02, 2000),
]


def main() -> None:
    """The arguments pick cases by their places, from 0."""
    misses = []
    print_heading(["model", "threads", "precision", "experiments", "coverage", "with a doubt", "bias ÷ error"])
    for place in map(int, sys.argv[1:]) if sys.argv[1:] else range(len(CASES)):
        name, config, settings, threads, precision, experiments = CASES[place]
        plan = {"confidence": LEVEL, "run.parallelism": threads, "run.precision": precision}
        row = coverage(config, experiments, {**settings, **plan})[0]
        found = [f"{row['coverage']:.3f}", f"{row['warned']:.3f}", f"{row['bias'] / row['variance'] ** 0.5:.2f}"]
        print_row([name, f"{threads:,}", f"±{100 * precision:g}%", f"{experiments:,}", *found])
        if row["coverage"] < LEVEL - 2 * (LEVEL * (1 - LEVEL) / experiments) ** 0.5:
            misses.append(f"{name} on {threads}")
    conclude(misses)


if __name__ == "__main__":
    main()
