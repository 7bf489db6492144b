"""Repeats Table 1 and the network results of Glynn and Heidelberger (Management Science 38, 1992)."""

from statistics import NormalDist

from common import conclude, coverage, difference_in_errors, print_heading, print_row, reference

EXPERIMENTS = 2000

# Config, figure, the paper's values for `standard` and `ratio`, and their tolerances.
NETWORKS = [
    ("feedback.toml", "mean_estimate", (1.084, 1.002), (0.01, 0.01)),
    ("feedback.toml", "coverage", (0.1, 0.90), (0.1, 0.03)),
    ("closed_central_server.toml", "mean_estimate", (3.111, 3.056), (0.01, 0.01)),
    ("open_central_server.toml", "coverage", (0.63, 0.46), (0.05, 0.05)),
]


def predicted_coverage(load: float, kept_time: float, replications: float) -> float:
    """Equation (3.4): a 90% interval whose centre is shifted by the ratio bias."""
    variance = load * (2 + 5 * load - 4 * load**2 + load**3) / (1 - load) ** 4
    shift = (replications / kept_time / (variance / load)) ** 0.5 / (1 - load) ** 2
    normal = NormalDist()
    return normal.cdf(normal.inv_cdf(0.95) - shift) - normal.cdf(normal.inv_cdf(0.05) - shift)


def table_one(misses: list[str]) -> None:
    sampled = ["standard", "paper", "z", "ratio", "paper", "z"]
    print_heading(["load", "deleted", "P", "predicted", "paper", *sampled])
    for cell in reference("glynn_heidelberger_table1.csv"):
        replications = int(cell["replications"])
        settings = {"model.arrival.rate": cell["load"], "run.warmup.time": cell["warmup"]}
        rows = coverage("mm1_time.toml", EXPERIMENTS, {**settings, "run.replications": replications})
        predicted = predicted_coverage(cell["load"], cell["time"] - cell["warmup"], replications)
        cells = [cell["load"], int(cell["warmup"]), replications, f"{predicted:.3f}"]
        cells.append(f"{cell['predicted_standard']:.3f}")
        agrees = abs(predicted - cell["predicted_standard"]) <= 0.002
        for row in rows:
            # The paper has 200 experiments at P = 1024, and twice as many for each halving of P.
            paper = cell[f"sample_{row['method']}"]
            z = difference_in_errors(row["coverage"], EXPERIMENTS, paper, 200 * 1024 / replications)
            cells += [f"{row['coverage']:.3f}", f"{paper:.3f}", f"{z:+.1f}"]
            agrees &= abs(z) <= 3.5
        print_row(cells)
        misses += [] if agrees else [f"Table 1: {cells}"]


def networks(misses: list[str]) -> None:
    print_heading(["config", "figure", "standard", "target", "ratio", "target"])
    for config, figure, targets, tolerances in NETWORKS:
        cells = [config, figure.replace("_", " ")]
        for row, target, tolerance in zip(coverage(config, EXPERIMENTS, {}), targets, tolerances, strict=True):
            cells += [f"{row[figure]:.3f}", f"{target} ± {tolerance}"]
            misses += [] if abs(row[figure] - target) <= tolerance else [f"{config}: {figure} of {row['method']}"]
        print_row(cells)


if __name__ == "__main__":
    missed: list[str] = []
    table_one(missed)
    networks(missed)
    conclude(missed)
