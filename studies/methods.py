"""Every method's coverage and sample size on M/M/1 at load 0.9, run to ±5% at 95%."""

from common import coverage, print_heading, print_row

EXPERIMENTS = 1000
# Each with the fewest replications that it can use.
METHODS = {
    "auto": 1,
    "spectral": 1,
    "batch_means": 1,
    "overlapping_batch_means": 1,
    "standardized_time_series": 1,
    "autoregressive": 1,
    "regenerative": 1,
    "standard": 2,
    "ratio": 2,
    "jackknife": 2,
    "gls": 13,
}


def cell(method: str, replications: int) -> str:
    settings = {"analysis.methods": method, "run.replications": replications, "analysis.controls": "false"}
    [row] = coverage("starter.toml", EXPERIMENTS, settings | {"run.precision": 0.05})
    return f"{row['coverage']:.3f} ({row['mean_observations'] / 1e6:.2f})"


if __name__ == "__main__":
    print_heading(["method", "1 replication", "8", "64"])
    for name, fewest in METHODS.items():
        print_row([f"`{name}`", *(cell(name, count) if count >= fewest else "–" for count in (1, 8, 64))])
