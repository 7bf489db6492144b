"""Where the GLS interval starts to miss as replications grow, and how often the output says so."""

from common import conclude, coverage, print_heading, print_row


def main() -> None:
    warned = {}
    print_heading(["replications", "experiments", "mean estimate", "coverage", "warned"])
    for replications, experiments in [(512, 10_000), (8192, 1000), (131_072, 100), (1_048_576, 30)]:
        [row] = coverage("mm1.toml", experiments, {"run.replications": replications, "analysis.methods": "gls"})
        warned[replications] = row["warned"]
        figures = [f"{row[key]:.3f}" for key in ("mean_estimate", "coverage", "warned")]
        print_row([f"{replications:,}", f"{experiments:,}", *figures])
    targets = {"false alarms under 5%": warned[512] < 0.05, "a warning in every large run": warned[1_048_576] == 1}
    conclude([name for name, met in targets.items() if not met])


if __name__ == "__main__":
    main()
