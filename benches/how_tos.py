"""The CPU time of the runs in the how-to pages, on one thread, beside the last release.

Both programs run the release's configs, since it cannot read parameters.
"""

import resource
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from common import PROGRAM, ROOT, print_heading, print_row, steadysim
from realistic_models import RELEASE, Bench, figure, release

HOW_TOS: dict[str, tuple[str, dict[str, object]]] = {
    "call centre": ("staffing.toml", {}),
    "ward": ("beds.toml", {}),
    "buffers": ("buffers.toml", {}),
    "thread pool": ("thread_pool.toml", {}),
    "link buffer": ("link_buffer.toml", {}),
}
OTHER_RUNS: dict[str, tuple[str, dict[str, object]]] = {
    "call centre, `agents.within20` alone": ("staffing.toml", {"analysis.measures": "agents.within20"}),
    "the README's first model": ("starter.toml", {}),
}


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cpu_seconds(program: str, config: str, settings: dict[str, object], seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE, "configs"], cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        config = str(Path(folder, "configs", config))
        before = cpu_of_children()
        steadysim("run", config, settings | {"seed": seed}, "--threads=1", "-o", f"{folder}/out.h5", program=program)
        return cpu_of_children() - before


def main() -> None:
    programs = {"now": PROGRAM, "before": release()}
    bench = Bench(seeds=2, trials=2, release=None)
    print_heading(["run", "CPU seconds", RELEASE, "ratio"])
    ratios = {}
    for name, run in (HOW_TOS | OTHER_RUNS).items():
        seconds = bench.race({which: partial(cpu_seconds, program, *run) for which, program in programs.items()})
        ratios[name] = seconds["now"] / seconds["before"]
        print_row([name, *map(figure, seconds.values()), f"{ratios[name]:.2f}"])
    print_row(["geometric mean of the how-tos", "", "", f"{geometric_mean(ratios[name] for name in HOW_TOS):.2f}"])


if __name__ == "__main__":
    main()
