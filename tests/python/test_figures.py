"""`report --figures`: every plot as an SVG file that stands alone, with its numbers."""

import csv
import re
import subprocess
from xml.etree import ElementTree

import pytest

SVG = "{http://www.w3.org/2000/svg}"
DESK = """
run = { horizon.time = 24, replications = 200 }
analysis = { measures = ["desk.wait", "desk.wait.gt1", "desk.wait.gt2"], slots = 4 }

[model]
kind = "network"

[[model.stations]]
name = "desk"
arrival = { dist = "exponential", rate = 0.7 }
service = { dist = "exponential", mean = 1 }
"""


@pytest.fixture
def export(program, tmp_path):
    """Checks what all figures share, and returns the rows of each by its name."""

    def call(*files):
        subprocess.run([program, "report", *files, "--figures", "out/figures"], cwd=tmp_path, check=True)
        drawings = sorted((tmp_path / "out/figures").glob("*.svg"))
        assert len(drawings) == (tmp_path / "report.html").read_text().count("<svg")
        numbers = {}
        for path in drawings:
            root = ElementTree.parse(path).getroot()
            assert root.tag == f"{SVG}svg" and root.find(f"{SVG}title").text
            assert not any({"class", "style"} & set(part.attrib) for part in root.iter()), path
            with path.with_suffix(".csv").open(newline="") as file:
                numbers[path.stem] = list(csv.DictReader(file))
            assert numbers[path.stem], path
            if not path.stem.endswith("network"):
                # The titles of the axes come before any legend, and the one of y is upright.
                texts = [text for text in root.iter(f"{SVG}text") if re.search("[a-z]{3}", text.text)]
                assert sum("rotate" in text.get("transform", "") for text in texts) == 1 < len(texts), path
        return numbers

    return call


def test_every_kind_of_plot_is_exported_with_its_numbers(steadysim, export, root, tmp_path):
    fixed = steadysim("run", root / "configs/mm1.toml")["estimates"]
    sweep = steadysim("run", root / "configs/sweep.toml", settings=["run.precision=0.2"])["estimates"]
    (tmp_path / "desk.toml").write_text(DESK)
    day = steadysim("run", "desk.toml")["estimates"]
    figures = export("mm1.h5", "sweep.h5", "desk.h5")

    def limits(rows, value):
        return [[float(row[key]) for key in ("lower", value, "upper")] for row in rows]

    *methods, exact = figures["mm1-wait-the-methods-side-by-side"]
    assert [row["x"] for row in methods] == ["gls", "standard", "ratio"] and float(exact["y"]) == pytest.approx(9)
    assert limits(methods, "y") == limits(fixed, "estimate")
    swept = [row for row in figures["sweep-wait"] if row["series"] != "exact"]
    assert sorted(limits(swept, "y")) == sorted(limits([own for own in sweep if own["measure"] == "wait"], "estimate"))
    slots = figures["desk-slots-desk-wait"]
    assert limits(slots, "y") == limits(day[3:7], "estimate") and float(slots[-1]["x_end"]) == 24
    assert len(figures["mm1-wait-the-covariance-matrix"]) == 18**2
    assert figures["desk-network"] == [{"station": "desk", "load": "0.7"}]
    assert [float(row["x"]) for row in figures["desk-distribution-desk-wait"]] == [1, 2]


def test_names_stay_text_and_no_file_is_replaced_unasked(steadysim, export, refused, tmp_path):
    odd = "=1+<b>/../&"
    (tmp_path / "odd.toml").write_text(DESK.replace("desk", odd))
    steadysim("run", "odd.toml")
    figures = export("odd.h5")
    assert all(re.fullmatch("[a-z0-9-]+", name) for name in figures)
    assert f"'{odd}" in [row["station"] for row in figures["odd-network"]]
    assert "--force" in refused("report", "odd.h5", "-o", "new.html", "--figures", "out/figures")
    assert "cannot make the folder odd.toml" in refused("report", "odd.h5", "-o", "new.html", "--figures", "odd.toml")
    assert not (tmp_path / "new.html").exists()
