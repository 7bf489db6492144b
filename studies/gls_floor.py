"""Where the GLS interval starts to miss as replications grow, and how often the output says so."""

from common import conclude, coverage, print_heading, print_row

EXPERIMENTS = {512: 10_000, 8192: 1000, 32_768: 200, 65_536: 100, 131_072: 100, 1_048_576: 10}
POOR_COVERAGE = 0.75
LEAST_WARNED = 0.8
MOST_FALSE_ALARMS = 0.03


def main() -> None:
    misses = []
    print_heading(["replications", "experiments", "mean estimate", "coverage", "warned"])
    for replications, experiments in EXPERIMENTS.items():
        [row] = coverage("mm1.toml", experiments, {"run.replications": replications, "analysis.methods": "gls"})
        figures = [f"{row[key]:.3f}" for key in ("mean_estimate", "coverage", "warned")]
        print_row([f"{replications:,}", f"{experiments:,}", *figures])
        if row["coverage"] < POOR_COVERAGE and row["warned"] < LEAST_WARNED:
            misses.append(f"too few warnings at {replications:,}")
        if replications == min(EXPERIMENTS) and row["warned"] >= MOST_FALSE_ALARMS:
            misses.append(f"false alarms at {replications:,}")
    conclude(misses)


if __name__ == "__main__":
    main()
