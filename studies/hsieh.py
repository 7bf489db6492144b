"""Repeats the 36 cells of Tables 1 and 2 in Hsieh, "A new approach for parallel steady-state simulations"."""

from common import conclude, coverage, difference_in_errors, print_heading, print_row, reference

EXPERIMENTS = 1000
PAPER_EXPERIMENTS = 1000


def main() -> None:
    misses = []
    print_heading(["T", "p", "n", "level", "coverage", "paper", "z", "half-width", "paper", "its s.d.", "paper"])
    for cell in reference("hsieh_tables.csv"):
        shape = [int(cell[key]) for key in ("customers", "replications", "checkpoints")]
        settings = {
            "confidence": cell["confidence"],
            "run.length.customers": shape[0],
            "run.replications": shape[1],
            "analysis.methods": "gls",
            "analysis.checkpoints.count": shape[2],
            "analysis.checkpoints.first": cell["first_checkpoint"],
        }
        [ours] = coverage("mm1.toml", EXPERIMENTS, settings)
        z = difference_in_errors(ours["coverage"], EXPERIMENTS, cell["coverage"], PAPER_EXPERIMENTS)
        pairs = [f"{row[key]:.3f}" for key in ("coverage", "mean_half_width", "sd_half_width") for row in (ours, cell)]
        print_row([*shape, f"{cell['confidence']:.0%}", *pairs[:2], f"{z:+.1f}", *pairs[2:]])
        mean_error, sd_error = (abs(ours[key] / cell[key] - 1) for key in ("mean_half_width", "sd_half_width"))
        if abs(z) > 3.5 or mean_error > 0.07 or sd_error > 0.15:
            misses.append(f"T, p, n = {shape}: z = {z:.1f}, half-width off {mean_error:.1%}, s.d. off {sd_error:.1%}")
    conclude(misses)


if __name__ == "__main__":
    main()
