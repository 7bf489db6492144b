"""`auto` on quantiles, at a tight precision, and with a million replications forced."""

from common import conclude, coverage, print_heading, print_row

MILLION: dict[str, object] = {"model.arrival.rate": 0.8, "run.replications": 1_000_000}
# A name, the experiments, the settings, the least coverage, and the most observations.
CASES: list[tuple[str, int, dict[str, object], float, float]] = [
    *(
        (
            f"`wait.p{percent}`, ±5%",
            2000,
            {"analysis.measures": f"wait.p{percent}", "run.precision": 0.05, "confidence": level},
            level - 0.02,
            float("inf"),
        )
        for percent in (50, 95, 99)
        for level in (0.9, 0.95)
    ),
    ("±0.1%, controls on", 2000, {"run.precision": 0.001}, 0.88, 1.19916e9 / 30),
    ("a million replications, load 0.8, controls on", 100, MILLION, 0.85, float("inf")),
    ("the same, controls off", 100, {**MILLION, "analysis.controls": "false"}, 0.85, float("inf")),
]


def main() -> None:
    misses = []
    print_heading(["M/M/1", "level", "experiments", "coverage", "observations"])
    for name, experiments, settings, least, most in CASES:
        settings = {"confidence": 0.9, **settings}
        [row] = coverage("starter.toml", experiments, settings)
        level, observations = f"{settings['confidence']:.0%}", row["mean_observations"]
        print_row([name, level, f"{experiments:,}", f"{row['coverage']:.3f}", f"{observations:,.0f}"])
        misses += [name] if row["coverage"] < least or observations > most else []
    conclude(misses)


if __name__ == "__main__":
    main()
