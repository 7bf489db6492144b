"""What a person reads: titles and units, percentages, the compact table, and `check`."""

import csv
import json
import re
import subprocess
from xml.etree import ElementTree

import pytest

CLINIC = """
title = "Clinic"
time_unit = "minutes"
run = { horizon.time = 360, replications = 64 }
analysis = { measures = ["desk.wait", "desk.loss"], methods = "ratio" }

[parameters]
places = 8
visit = "2 * 5"

[model]
kind = "network"
period = 540

[[model.stations]]
name = "desk"
arrival = { dist = "exponential", rates = [0.5, 0.9, 0.3] }
service = { dist = "exponential", mean = 4 }
servers = [3, 3, 4, 2]
capacity = "places"
routing = "doctor"

[[model.stations]]
name = "doctor"
servers = "infinite"
service = { dist = "exponential", mean = "visit" }

[[model.regions]]
name = "rooms"
stations = ["doctor"]
capacity = 9
when_full = "wait"
"""
CHAIN = """
run = { horizon.time = 5, replications = 400 }
analysis.measures = ["loss", "down.probability", "down.ever"]
model.kind = "ctmc"
model.states = [
    { name = "up", rates.down = 0.1 },
    { name = "down", rates.up = 1, rewards.loss = 0.5 },
]
"""


@pytest.fixture
def printed(program, tmp_path):
    """Runs a command beside clinic.toml, and returns its stdout."""
    (tmp_path / "clinic.toml").write_text(CLINIC)

    def call(*arguments, settings=(), code=0):
        command = [program, *map(str, arguments), *(f"--set={setting}" for setting in settings)]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == code, finished.stderr
        assert not re.search(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", finished.stdout + finished.stderr)
        return finished.stdout

    return call


def tables(text, first_heading):
    """The tables that begin with this heading, as lists of rows. Every cell must be filled."""
    found = []
    for block in re.findall(rf"^{re.escape(first_heading)}  .*\n(?:.*  .*\n)+", text, re.MULTILINE):
        headings, *rows = [re.split(r"  +", line) for line in block.splitlines()]
        found.append([dict(zip(headings, row, strict=True)) for row in rows])
    return found


def assert_shows(cell, estimate, suffix=""):
    """The cell has the half-width to two digits, and the estimate to the same place."""
    value, reach = re.fullmatch(rf"(-?[\d.]+){suffix} ± ([\d.]+){suffix}(?: \(.*\))?", cell).groups()
    decimals = len(reach.partition(".")[2])
    assert len(reach.replace(".", "").lstrip("0")) == 2 and len(value.partition(".")[2]) == decimals, cell
    for text, key in [(value, "estimate"), (reach, "half_width")]:
        assert float(text) == pytest.approx(estimate[key] * (100 if suffix else 1), abs=0.5001 * 10**-decimals)


def test_a_day_is_one_table_with_the_numbers_of_its_json(printed):
    text = printed("run", "clinic.toml", settings=["analysis.slots=4", "run.warmup.time=60"])
    results = json.loads(printed("show", "clinic.h5", "--json"))
    assert text.startswith("Clinic\n") and (results["title"], results["time_unit"]) == ("Clinic", "minutes")
    [rows] = tables(text, "slot")
    assert [row["time (minutes)"] for row in rows] == ["60–150", "150–240", "240–330", "330–420", "60–420"]
    by_slot = {row["slot"]: row for row in rows}
    for estimate in results["estimates"]:
        heading, suffix = ("desk.loss", "%") if estimate["measure"] == "desk.loss" else ("desk.wait (minutes)", "")
        assert_shows(by_slot[str(estimate.get("slot", "all"))][heading], estimate, suffix)
    assert "%" not in printed("show", "clinic.h5", "--csv")


def test_each_point_has_its_own_slots_and_methods(printed):
    settings = ["sweep.run.horizon.time=[100, 300]", "analysis.slots=2", "analysis.methods=[ratio, standard]"]
    [rows] = tables(printed("run", "clinic.toml", settings=settings), "run.horizon.time")
    times = ["0–50", "50–100", "0–100", "0–150", "150–300", "0–300"]
    expected = [(time, method) for time in times for method in ("ratio", "standard")]
    assert [(row["time (minutes)"], row["method"]) for row in rows] == expected


def test_a_sweep_keeps_its_failed_points_repeats_bounds_and_doubts(printed):
    settings = ["sweep.model.stations.desk.capacity=[8, 8, -1, 500]"]
    text = printed("run", "clinic.toml", settings=settings, code=3)
    [rows] = tables(text, "desk.capacity")
    assert [row["desk.capacity"] for row in rows] == ["8", "8", "-1", "500"] and rows[2]["desk.loss"] == "failed"
    unseen = json.loads(printed("show", "clinic.h5", "--json"))["estimates"][-1]
    bound = float(re.fullmatch(r"< ([\d.]+)% \(a\)", rows[3]["desk.loss"])[1])
    assert 100 * unseen["upper"] <= bound < 105 * unseen["upper"]
    assert f"doubts: (a) {unseen['doubts'][0]}" in text and "At 3 points: 64 replications" in text


def test_many_measures_wrap_and_none_is_lost(printed):
    kinds = ["wait", "response", "number", "waiting", "loss", "utilization", "throughput", "within1", "number.gt4"]
    measures = [f"desk.{kind}" for kind in kinds] + ["doctor.utilization"]
    text = printed("run", "clinic.toml", settings=[f"analysis.measures={measures}", "analysis.slots=2"])
    parts = tables(text, "slot")
    assert len(parts) > 1 and max(len(line) for line in text.splitlines()) <= 120
    whole = {heading: cell for rows in parts for heading, cell in rows[-1].items()}
    assert [heading.split()[0] for heading in whole][2:] == measures and "desk.throughput (per minute)" in whole
    # With infinite servers, the utilization is a number of them.
    shares = ["desk.loss", "desk.utilization", "desk.within1", "desk.number.gt4"]
    assert [heading for heading, cell in whole.items() if "%" in cell] == shares


def test_points_may_have_different_measures(printed):
    text = printed("run", "clinic.toml", settings=["sweep.analysis.measures=[['desk.wait'], ['desk.loss']]"])
    heading, first, second = re.search(r"^analysis.measures  .*\n.*\n.*", text, re.MULTILINE)[0].splitlines()
    assert len(first) <= heading.index("desk.loss") < len(second) and "%" in second and "%" not in first


def test_the_model_and_not_the_name_says_what_is_a_share(printed, tmp_path):
    def shares(*arguments, settings=()):
        lines = printed(*arguments, settings=settings).split("\nmeasure ")[1].splitlines()[1:]
        rows = [line.split() for line in lines if "[" in line]
        return {row[0]: row[2].endswith("%") for row in rows}

    (tmp_path / "chain.toml").write_text(CHAIN)
    assert shares("run", "chain.toml") == {"loss": False, "down.probability": True, "down.ever": True}
    settings = ["analysis.derived.loss='2 * desk.loss'", "analysis.measures=['loss', 'desk.loss']"]
    assert shares("run", "clinic.toml", settings=settings) == {"loss": False, "desk.loss": True}
    (tmp_path / "data.csv").write_text("loss\n" + "".join(f"{step * 0.618 % 1}\n" for step in range(2000)))
    assert shares("analyze", "data.csv") == {"loss": False}


def test_a_difference_of_shares_is_in_percentage_points(printed, tmp_path):
    (tmp_path / "small.toml").write_text(CLINIC.replace("places = 8", "places = 5").replace("Clinic", "Small"))
    text = printed("compare", "clinic.toml", "small.toml", "-o", "both.h5", settings=["analysis.slots=2"])
    results = json.loads(printed("show", "both.h5", "--json"))
    [rows] = tables(text, "scenario")
    assert rows[-1]["scenario"] == "small − clinic" and not any("title" in own for own in results["warnings"])
    assert_shows(rows[-1]["desk.loss"], results["differences"][1], " pp")


def test_compared_points_name_their_baseline(printed):
    text = printed("compare", "clinic.toml", "-o", "both.h5", settings=["sweep.places=[5, 8, 12]"])
    rows = [re.split(r"  +", line) for line in text.splitlines() if " pp ± " in line]
    differences = json.loads(printed("show", "both.h5", "--json"))["differences"]
    assert [row[:2] for row in rows] == [["8", "places=5"], ["12", "places=5"]]
    assert_shows(rows[1][2], differences[2])
    assert_shows(rows[1][3], differences[3], " pp")


def test_labels_change_no_estimate_and_may_be_changed_later(printed, steadysim):
    first = steadysim("run", "clinic.toml")
    resumed = steadysim("run", "clinic.toml", "--resume", settings=["title=New", "time_unit=hours"])
    assert resumed["estimates"] == first["estimates"] and steadysim("show", "clinic.h5")["title"] == "New"
    steadysim("run", "clinic.toml", "-o", "other.h5", settings=["seed=2"])
    assert steadysim("analyze", "clinic.h5", "other.h5")["time_unit"] == "hours"
    assert printed("analyze", "clinic.h5", settings=["title=Third"]).startswith("Third\n")


def test_labels_stay_text_and_have_limits(printed, refused, tmp_path):
    settings = [r'title="<script>\u001b[2J\nx"', r'time_unit="=<i>\u009b"', "analysis.slots=2"]
    for command in ("check", "run"):
        assert printed(command, "clinic.toml", settings=settings).startswith("<script>\\u{1b}[2J\\nx\n")
    printed("report", "clinic.h5", "--figures", "figures")
    assert not re.search("<script|<i>|\x1b|\x9b", (tmp_path / "report.html").read_text())
    for drawing in (tmp_path / "figures").glob("*.svg"):
        ElementTree.parse(drawing)
    for key, limit in [("title", 200), ("time_unit", 24)]:
        assert f"the limit is {limit}" in refused("check", "clinic.toml", f"--set={key}={'x' * (limit + 1)}")


def test_check_gives_the_parameters_and_the_loads_over_the_horizon(printed, steadysim):
    checked = steadysim("check", "clinic.toml")
    assert checked["parameters"] == {"places": 8, "visit": 10} and checked["title"] == "Clinic"
    # In the first 360 minutes the mean rate is 0.7, and there are 3.25 servers on average.
    assert checked["loads"] == [{"station": "desk", "load": pytest.approx(0.7 * 4 / 3.25)}]
    assert checked["region_loads"] == [{"region": "rooms", "load": pytest.approx(7 / 9), "is_lower_bound": False}]
    text = printed("check", "clinic.toml", settings=["model.stations.doctor.servers=2", "parameters.visit='4 * 5'"])
    assert re.search(r"^visit +20 +4 \* 5$", text, re.MULTILINE)
    assert re.search(r"^rooms +at least 1.556$", text, re.MULTILINE) and "allowed over a horizon" in text


def test_the_report_draws_the_timetable_after_the_warm_up(printed, tmp_path):
    printed("run", "clinic.toml", settings=["run.warmup.time=300", "analysis.slots=3"])
    printed("report", "clinic.h5", "--figures", "figures")

    def steps(name, series):
        with (tmp_path / f"figures/clinic-{name}.csv").open(newline="") as file:
            rows = [row for row in csv.DictReader(file) if row["series"] == series]
        return [tuple(round(float(row[key]), 9) for key in ("x", "x_end", "y")) for row in rows]

    assert steps("arrivals-at-desk", "arrivals (per minute)") == [(300, 360, 0.9), (360, 540, 0.3), (540, 660, 0.5)]
    assert steps("demand-and-servers-at-desk", "servers") == [(300, 405, 4), (405, 540, 2), (540, 660, 3)]
    losses = steps("slots-desk-loss", "desk.loss")
    assert [step[0] for step in losses] == [300, 420, 540] and all(0 < step[2] < 1 for step in losses)


@pytest.mark.parametrize("regions", [["abcd"], ["ac"], ["abc", "b"], ["ab", "bd"], ["ac", "bd", "abcd"]])
def test_a_region_has_one_frame_around_its_stations_and_no_others(printed, tmp_path, regions):
    text = "run = { horizon.time = 5, replications = 8 }\n[model]\nkind = 'network'\n"
    for name, following in zip("abcd", ["routing = 'b'", "routing = 'c'", "routing = 'd'", ""], strict=True):
        text += f"[[model.stations]]\nname = '{name}'\nservice = {{ dist = 'exponential', mean = 1 }}\n{following}\n"
        text += "arrival = { dist = 'exponential', rate = 0.5 }\n" if name == "a" else ""
    for members in regions:
        text += f"[[model.regions]]\nname = 'in_{members}'\nstations = {list(members)}\ncapacity = 9\n"
    (tmp_path / "line.toml").write_text(text)
    printed("run", "line.toml")
    printed("report", "line.h5", "--figures", "figures")
    drawing = ElementTree.parse(tmp_path / "figures/line-network.svg").getroot()
    labels = [(own.text.strip(), int(own.get("x")), int(own.get("y"))) for own in drawing.findall("{*}text")]

    def held_by(frame):
        left, top, width, height = (int(frame.get(key)) for key in ("x", "y", "width", "height"))
        inside = [name for name, x, y in labels if left < x < left + width and top < y < top + height]
        return "".join(name for name in inside if len(name) == 1)

    frames = [own for own in drawing.findall("{*}rect") if own.get("stroke") == "#007A5A"]
    assert sorted(map(held_by, frames)) == sorted(regions)
    assert sum(name.startswith("in_") for name, _, _ in labels) == len(regions)


def test_every_released_result_is_shown(printed, root):
    files = sorted((root / "tests").glob("format-*/*.h5"))
    texts = [printed("show", path) for path in files]
    assert len(texts) > 10 and all("% interval" in text for text in texts)
