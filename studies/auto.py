"""The coverage and the cost of `auto`. Arguments: the number of experiments, then parts of model names."""

import sys

from common import conclude, coverage, print_heading, print_row

PRECISIONS = [0.15, 0.075, 0.0375, 0.01]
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


def main() -> None:
    experiments, wanted, misses = int(sys.argv[1]) if sys.argv[1:] else 2000, sys.argv[2:] or [""], []
    print_heading(["model", "controls", "level", *(f"±{100 * precision:g}%" for precision in PRECISIONS)])
    for seed, (name, (config, model)) in enumerate(MODELS.items(), start=1):
        cases = [(controls, level) for controls in (False, True) for level in (0.9, 0.95)]
        for controls, level in cases if any(part in name for part in wanted) else []:
            cells = []
            for precision in PRECISIONS:
                method = {"analysis.methods": "auto", "analysis.controls": str(controls).lower()}
                run = {"seed": seed, "confidence": level, "run": f"{{ precision = {precision} }}"}
                [row] = coverage(config, experiments, {**model, **method, **run})
                cells.append(f"{row['coverage']:.3f} ({row['mean_observations'] / 1e6:.2f})")
                cost = row["mean_observations"] * precision**2 / KNOWN_VARIANCE
                budget = BUDGETS.get((controls, precision)) if (name, level) == ("M/M/1 0.9", 0.9) else None
                if row["coverage"] < level - 0.02 or cost > (budget or cost):
                    misses.append(f"{name}, controls {controls}, {level}, {precision}: {cells[-1]}")
            print_row([name, "on" if controls else "off", f"{level:.0%}", *cells])
    conclude(misses)


if __name__ == "__main__":
    main()
