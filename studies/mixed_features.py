"""Seeded networks that mix the features, each run and written in every way that should give the same answers.

docs/validation.md has the tables. Usage: mixed_features.py [NETWORKS]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations

from common import PROGRAM, ROOT, conclude, print_heading, print_row

sys.path += [str(ROOT / "python"), str(ROOT / "tests/python")]

from network_trials import SHORTCUTS, all_features, try_network  # noqa: E402

NETWORKS = 2000
FEWEST_FOR_A_SHORTCUT = 100
REPORT_EVERY = 100


def main() -> None:
    networks = int(sys.argv[1]) if len(sys.argv) > 1 else NETWORKS
    outcomes, misses = [], []
    with ProcessPoolExecutor() as pool:
        for own in pool.map(partial(try_network, PROGRAM), range(networks), chunksize=10):
            outcomes.append(own)
            misses += [f"family {own.family!r}, seed {own.seed}: {miss}" for miss in own.misses]
            if own.misses or len(outcomes) % REPORT_EVERY == 0:
                print(f"{len(outcomes)} networks", *misses[len(misses) - len(own.misses) :], file=sys.stderr)

    print_heading(["Networks", "Answers compared", "Missed once", "Comparisons that missed twice"])
    answers, once = sum(own.answers for own in outcomes), sum(own.first_misses for own in outcomes)
    print_row([f"{networks:,}", f"{answers:,}", once, len(misses)])

    print_heading(["Comparison", "Networks"])
    for name, count in Counter(name for own in outcomes for name in own.comparisons).most_common():
        print_row([name.replace("_", " "), f"{count:,}"])

    print_heading(["Shortcut", "Networks"])
    taken = Counter(name for own in outcomes for name in own.shortcuts)
    for name in SHORTCUTS:
        print_row([f"`{name}`", f"{taken[name]:,}"])
        if taken[name] < FEWEST_FOR_A_SHORTCUT:
            misses.append(f"only {taken[name]} networks took the shortcut {name}")

    # Two features that are refused at one station are still allowed in one network.
    met = Counter(pair for own in outcomes for pair in combinations(sorted(own.features), 2))
    pairs = list(combinations(sorted(all_features()), 2))
    counts = sorted(met[pair] for pair in pairs)
    print_heading(["Features", "Pairs", "Pairs reached", "Networks with the rarest pair", "With the median pair"])
    print_row(
        [len(all_features()), f"{len(pairs):,}", f"{sum(map(bool, counts)):,}", counts[0], counts[len(pairs) // 2]]
    )
    conclude(misses + [f"no network has both {one} and {other}" for one, other in pairs if not met[one, other]])


if __name__ == "__main__":
    main()
