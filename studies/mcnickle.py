"""Sequential spectral analysis on three queues, after McNickle, Ewing and Pawlikowski. Draws docs/mcnickle.svg."""

import matplotlib.pyplot as plt
from common import conclude, coverage, print_heading, print_row, save_figure

EXPERIMENTS = 2000
LOADS = [tenths / 10 for tenths in range(1, 10)]
VARIANTS = ["none", "always", "conditional"]
# The paper does not give its H2 law. This one has balanced means.
SERVICES = {
    "M/D/1": "{ dist = 'deterministic', value = 1 }",
    "M/M/1": "{ dist = 'exponential', mean = 1 }",
    "M/H2/1": "{ dist = 'hyperexponential', mean = 1, scv = 5 }",
}


def measure(service: str, load: float, variant: str) -> float:
    model = {"model.service": service, "model.arrival.rate": load, "run.precision": 0.05}
    method = {"analysis.methods": "spectral", "analysis.spectral.slope_protection": variant}
    return float(coverage("starter.toml", EXPERIMENTS, model | method)[0]["coverage"])


def main() -> None:
    found = {}
    figure, panels = plt.subplots(1, 3, sharey=True, figsize=(10, 3.4), layout="constrained")
    print_heading(["queue", "slope protection", *map(str, LOADS)])
    for panel, (name, service) in zip(panels, SERVICES.items(), strict=True):
        for variant in VARIANTS:
            found[name, variant] = [measure(service, load, variant) for load in LOADS]
            print_row([name, variant, *(f"{value:.3f}" for value in found[name, variant])])
            panel.plot(LOADS, found[name, variant], marker="o", markersize=3, label=variant)
        panel.axhline(0.95, color="grey", linestyle="--")
        panel.set(title=name, xlabel="load")
    panels[0].set_ylabel("coverage of 95% intervals")
    panels[0].legend(title="slope protection")
    save_figure(figure, "mcnickle.svg")
    plain, protected = (found["M/M/1", variant][LOADS.index(0.8)] for variant in ("none", "conditional"))
    conclude([] if protected >= max(0.935, plain + 0.015) else [f"M/M/1 at 0.8: {protected} against {plain}"])


if __name__ == "__main__":
    main()
