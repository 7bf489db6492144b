"""The coverage and the cost of `auto`. Draws docs/auto.svg. The argument is the number of experiments."""

import sys
from dataclasses import dataclass
from itertools import product

import matplotlib.pyplot as plt
from common import conclude, coverage, print_heading, print_row, reference, save_figure

PRECISIONS = [0.15, 0.075, 0.0375, 0.01]
LEVELS = [0.9, 0.95]
MOST_SHORTFALL = 0.02
MOST_DOUBTED = 0.03
MOST_WORK_OVER_RELEASED = 1.3
# M/M/1 at load 0.9 and 90%: the most observations allowed, by controls and precision.
KNOWN_VARIANCE = 1.6448536**2 * 35_901 / 81
BUDGETS = {(False, 0.0375): 1.5, (False, 0.01): 1.25, (True, 0.01): 0.1}


def queue(load: float, start: float = 0, service: str = "'exponential'") -> tuple[str, dict[str, object]]:
    law = f"{{ dist = {service}, mean = 1 }}"
    return "starter.toml", {"model.arrival.rate": load, "model.initial_wait": start, "model.service": law}


MODELS = {
    "M/M/1 0.9": queue(0.9),
    "M/M/1 0.5": queue(0.5),
    "M/M/1 0.5 from 100": queue(0.5, 100),
    "AR(1) from 0": ("ar1.toml", {}),
    "closed central server": ("closed_central_server.toml", {}),
    "M/lognormal/1 0.8": queue(0.8, service="'lognormal', sd = 1"),
    "open central server": ("open_central_server.toml", {}),
    "M/M/1 0.9 from 100": queue(0.9, 100),
    "priority queue": ("priority.toml", {}),
    "M/H2/1 0.8": queue(0.8, service="'hyperexponential', scv = 8"),
    "M/M/1 0.95": queue(0.95),
    "M/M/1 0.95 from 100": queue(0.95, 100),
}


@dataclass
class Cell:
    model: str
    controls: bool
    level: float
    precision: float
    coverage: float
    doubted: float
    observations: float


def measure(seed: int, name: str, experiments: int) -> list[Cell]:
    config, model = MODELS[name]
    cells = []
    for controls, level, precision in product((False, True), LEVELS, PRECISIONS):
        method = {"analysis.methods": "auto", "analysis.controls": str(controls).lower()}
        run = {"seed": seed, "confidence": level, "run": f"{{ precision = {precision} }}"}
        [row] = coverage(config, experiments, {**model, **method, **run})
        cells.append(Cell(name, controls, level, precision, row["coverage"], row["warned"], row["mean_observations"]))
    return cells


def misses_a_target(cell: Cell) -> bool:
    has_budget = (cell.model, cell.level) == ("M/M/1 0.9", 0.9)
    budget = BUDGETS.get((cell.controls, cell.precision)) if has_budget else None
    is_dear = budget is not None and cell.observations * cell.precision**2 / KNOWN_VARIANCE > budget
    return is_dear or cell.coverage < cell.level - MOST_SHORTFALL or cell.doubted >= MOST_DOUBTED


def draw(cells: list[Cell]) -> None:
    figure, panels = plt.subplots(1, len(LEVELS), sharey=True, figsize=(9, 4.2), layout="constrained")
    for panel, level in zip(panels, LEVELS, strict=True):
        for controls, label, marker, offset in [(False, "without controls", "o", -0.15), (True, "with", "x", 0.15)]:
            shown = [cell for cell in cells if (cell.level, cell.controls) == (level, controls)]
            rows = [list(MODELS).index(cell.model) + offset for cell in shown]
            panel.plot([cell.coverage for cell in shown], rows, marker, markersize=4, label=label)
        panel.axvline(level, color="grey", linestyle="--")
        panel.set(xlabel=f"coverage of {level:.0%} intervals", xlim=(level - 0.04, 1.004))
    panels[0].set_yticks(range(len(MODELS)), list(MODELS))
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    save_figure(figure, "auto.svg")


def main() -> None:
    experiments = int(sys.argv[1]) if sys.argv[1:] else 1000
    cells, misses = [], []
    print_heading(["model", "least at 90%", "at 95%", "most doubted", "work at ±1%", "with controls", "over released"])
    for (seed, name), released in zip(enumerate(MODELS, start=1), reference("released_work.csv"), strict=True):
        found = measure(seed, name, experiments)
        least = [min(cell.coverage for cell in found if cell.level == level) for level in LEVELS]
        plain, controlled = (cell.observations for cell in found if (cell.level, cell.precision) == (0.9, 0.01))
        growth = max(plain / released["without_controls"], controlled / released["with_controls"])
        shares = [f"{share:.3f}" for share in (*least, max(cell.doubted for cell in found))]
        print_row([name, *shares, f"{plain:,.0f}", f"{controlled:,.0f}", f"{growth:.2f}"])
        misses += [str(cell) for cell in found if misses_a_target(cell)]
        misses += [f"{name}: {growth:.2f} times the released work"] if growth > MOST_WORK_OVER_RELEASED else []
        cells += found
    draw(cells)
    conclude(misses)


if __name__ == "__main__":
    main()
