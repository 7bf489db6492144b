"""The manual's tasks, run as they are written, must give the answers that they print."""

import json
import re
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
# tests/slurm runs the speed-up study, and the post-processing has no table.
HOW_TOS = sorted(page for page in (DOCS / "how-to").glob("*.md") if page.stem not in ("speed-up", "post-process"))


def commands_with_tables(text):
    """Each command, with the rows of the table that follows it."""
    for part in text.split("```sh\n")[1:]:
        command, after = part.split("\n```")
        headings, _, *rows = [line.strip("| ").split(" | ") for line in after.splitlines() if line.startswith("|")]
        names = [heading.strip("`") for heading in headings]
        yield shlex.split(command)[1:], [dict(zip(names, row, strict=True)) for row in rows]


def is_in_row(estimate, row):
    keys = {"slot": estimate.get("slot"), **estimate.get("parameters", {})}
    settings = [(value, row[name]) for key, value in keys.items() for name in row if key.endswith(name)]
    return estimate["measure"] in row and all(str(value) == printed for value, printed in settings)


@pytest.mark.parametrize("page", HOW_TOS, ids=lambda page: page.stem)
def test_a_how_to_gives_its_tables(steadysim, root, page):
    for arguments, rows in commands_with_tables(page.read_text()):
        results = steadysim(arguments[0], root / arguments[1], *arguments[2:])
        assert results["warnings"] == []
        for row in rows:
            found = [estimate for estimate in results["estimates"] if is_in_row(estimate, row)]
            assert found, row
            for estimate in found:
                printed = row[estimate["measure"]]
                rounding = 0.5 * 10.0 ** Decimal(printed).as_tuple().exponent
                # A later release may make other choices, so this allows 4 joint standard errors of two runs.
                assert abs(estimate["estimate"] - float(printed)) <= rounding + 5.7 * estimate["standard_error"], row
        if "more.h5" in arguments:
            levels = [own for own in results["estimates"] if own["measure"] == "agents.within20"]
            assert all(own["upper"] > 0.8 for own in levels)


def test_the_first_run_works_as_written(program, tmp_path):
    text = (DOCS / "first-run.md").read_text()
    (tmp_path / "desk.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    for line in re.findall(r"^steadysim (?:check|run|report) .*", text, re.MULTILINE):
        subprocess.run([program, *shlex.split(line)[1:]], cwd=tmp_path, check=True, capture_output=True)
    assert "<tr><th>5</th>" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("name", ["auto", "controls", "rare-events", "warm-up", "slow-inputs"])
def test_the_example_of_a_method_gives_its_estimate(steadysim, tmp_path, name):
    text = (DOCS / f"{name}.md").read_text()
    (tmp_path / "example.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    measure, method, printed, *rest = re.search(r"^measure .*\n(.*)", text, re.MULTILINE)[1].replace(",", "").split()
    (found,) = steadysim("run", "example.toml")["estimates"]
    assert (found["measure"], found["method"]) == (measure, method)
    # A later release may make other choices, so this allows 4 joint standard errors of two runs.
    assert abs(found["estimate"] - float(printed)) <= 5.7 * found["standard_error"]
    assert ("initial_bias" in found["doubts"]) == ("initial_bias" in rest)


def test_every_link_of_the_manual_leads_somewhere(root):
    def anchor(heading):
        return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")

    for page in [root / "README.md", *DOCS.rglob("*.md")]:
        for path, place in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if place:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert place in map(anchor, headings), (page, path, place)


def test_the_post_processing_works_as_written(program, root, tmp_path):
    text = (DOCS / "how-to/post-process.md").read_text()
    (tmp_path / "configs").symlink_to(root / "configs")
    for line in re.search(r"```sh\n(.*?)```", text, re.DOTALL)[1].splitlines():
        subprocess.run([program, *shlex.split(line)[1:]], cwd=tmp_path, check=True, capture_output=True)
    script = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    later = subprocess.check_output([program, "analyze", "both.h5", "--warmup=1000", "--json"], cwd=tmp_path)
    by_hand = float(re.search(r"after 1,000 customers: (.*)", printed)[1])
    assert by_hand == pytest.approx(json.loads(later)["estimates"][-1]["estimate"], rel=1e-12)
    assert printed.count("steadysim ") == 3 and (tmp_path / "running-mean.pdf").stat().st_size > 0
