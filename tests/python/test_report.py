"""The HTML report in a real browser."""

import html
import math
import os
import re
import shutil
import statistics
import subprocess

import pytest
from steadysim.configs import toml_text

ODD = "<b>a/b</b>"
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"]


@pytest.fixture
def browse(tmp_path):
    """A page's DOM after Chromium has loaded it with nothing on its console."""

    def load(name):
        flags = ["--headless", "--dump-dom", "--enable-logging=stderr", f"--user-data-dir={tmp_path / 'profile'}"]
        flags += ["--disable-component-update", *QUIET, *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        browser = [shutil.which("chromium"), *flags, (tmp_path / name).as_uri()]
        loaded = subprocess.run(browser, capture_output=True, text=True, check=True, timeout=120)
        assert "CONSOLE" not in loaded.stderr, loaded.stderr
        return loaded.stdout

    return load


@pytest.fixture
def page(program, browse, tmp_path):
    def open_report(*files):
        subprocess.run([program, "report", *files], cwd=tmp_path, check=True)
        dom = browse("report.html")
        assert not re.search(r"<script|<b>|(src|href)=\"(?!data:)|NaN", dom)
        return dom

    return open_report


def test_a_network_run_has_its_plots_and_shows_names_as_typed(steadysim, page, root, tmp_path):
    text = (root / "configs/open_central_server.toml").read_text()
    text = text.replace('"cpu', f'"{ODD}').replace("{ cpu =", f'{{ "{ODD}" =')
    (tmp_path / "odd.toml").write_text(text)
    steadysim("run", "odd.toml", settings=["analysis.methods=[gls, ratio]", "run.replications=512"])
    dom = page("odd.h5")
    network, *evidence = re.findall(r"<svg.*?</svg>", dom, re.DOTALL)
    assert dom.index('class="answer"') < dom.index('class="warning"') < dom.index("<svg") < dom.index("<details")
    assert "&lt;b&gt;a/b&lt;/b&gt;" in network and "load 0.75" in network and "GLS fit" in evidence[2]
    assert len(evidence) == 5 and dom.index("<details") < dom.index(evidence[0])


@pytest.mark.long
def test_a_day_is_told_from_its_answers_to_its_evidence(steadysim, page, root):
    settings = ["analysis.measures=['agents.within20', 'agents.wait.p99']", "run.precision=0.3"]
    level = steadysim("run", root / "configs/staffing.toml", settings=settings)["estimates"][0]
    dom = page("staffing.h5")
    parts = ["whose service begins within 20", "The bottleneck is <strong>agents", "Demand and servers at agents"]
    places = [
        dom.index(part) for part in [*parts, ">24</th>", "Distributions", "Evidence", "The approach to steady state"]
    ]
    assert places == sorted(places) and "hour of the day" in dom
    shown = re.search(r'class="answer"><strong>(.*?)%<', dom)[1]
    assert abs(float(shown) / 100 - level["estimate"]) < level["half_width"] / 10
    ticks = set(re.findall(r">\s*([\d.,]+)%?\s*</text>", dom))
    assert {"20", "12", "24"} <= ticks and all(
        len(tick.replace(",", "").replace(".", "").strip("0")) <= 3 for tick in ticks
    )


def test_the_transient_is_drawn_from_the_start(steadysim, page, root):
    """M/M/1 at load 0.9 starts with no wait and settles at 9, and all of that lies inside the warm-up."""
    steadysim("run", root / "configs/starter.toml")
    figure = re.search(r"The approach to steady state.*?</figure>", page("starter.h5"), re.DOTALL)[0]
    curve = max(re.findall(r'<polyline[^>]*points="([^"]*)"', figure), key=len)
    heights = [int(point.split(",")[1]) for point in curve.split()]
    ticks = {int(text): int(y) for y, text in re.findall(r'<text[^>]* y="(\d+)"[^>]*"end"[^>]*>\s*(\d+)\s*<', figure)}
    (low, at_low), *_, (high, at_high) = sorted(ticks.items())
    waits = [low + (high - low) * (at_low - height) / (at_low - at_high) for height in heights]
    # The last quarter has a standard error of about 0.1.
    assert waits[0] < 6.5 and abs(statistics.mean(waits[-len(waits) // 4 :]) - 9) < 0.4


def test_a_report_starts_no_outside_program(steadysim, page, tmp_path):
    script = "touch started; awk -v s=$STEADYSIM_SEED 'BEGIN { srand(s % 1000003); while (1) print rand() }'"
    model = {"kind": "command", "argv": ["sh", "-c", script], "measures": ["value"]}
    (tmp_path / "outside.toml").write_text(toml_text({"model": model, "run": {"precision": 0.1}}))
    steadysim("run", "outside.toml")
    (tmp_path / "started").unlink()
    assert "between one checkpoint and the next" in page("outside.h5") and not (tmp_path / "started").exists()


@pytest.mark.long
def test_the_page_fits_a_narrow_and_a_wide_screen(steadysim, page, browse, root, tmp_path):
    steadysim("run", root / "tests/format-2/detailed.toml", settings=["run.precision=0.1"])
    steadysim("run", root / "configs/thread_pool.toml", settings=["run.precision=0.5"])
    opened = html.escape(page("detailed.h5", "thread_pool.h5").replace("<details>", "<details open>"))
    measure = "this.title = this.contentDocument.documentElement.scrollWidth - this.contentWindow.innerWidth"
    frames = "".join(f'<iframe width={width} onload="{measure}" srcdoc="{opened}"></iframe>' for width in (360, 1400))
    (tmp_path / "frames.html").write_text(f"<meta charset=utf-8>{frames}")
    overflows = [int(pixels) for pixels in re.findall(r' title="(-?\d+)"></iframe>', browse("frames.html"))]
    assert len(overflows) == 2 and max(overflows) <= 0


def test_a_sweep_over_many_powers_of_ten_has_a_logarithmic_axis(steadysim, page, root):
    settings = ["sweep.packets=[20,60]", "run.precision=0.3"]
    steadysim("run", root / "configs/link_buffer.toml", settings=settings)
    ticks = re.findall(
        r"<text[^>]*>\s*([^<\s]+)", page("link_buffer.h5").split("Across the sweep")[-1].split("</svg>")[0]
    )
    powers = [math.log10(float(tick)) for tick in ticks if re.fullmatch(r"1e-\d+", tick)]
    assert len(powers) >= 2 and min(powers) <= -8, ticks


def test_sweeps_coverage_and_scaling_have_their_plots(steadysim, page, root):
    steadysim("run", root / "configs/sweep.toml")
    steadysim("coverage", root / "configs/mm1.toml", "--experiments", 20, "-o", "coverage.h5")
    dom = page("sweep.h5", "coverage.h5")
    assert "Coverage of wait" in dom and "each point of the sweep" in dom
    for threads in (1, 2):
        settings = [f"run.replications={2048 * threads}"]
        steadysim("run", root / "configs/mm1.toml", "--threads", threads, "-o", f"{threads}.h5", settings=settings)
    assert "Speed-up" in page("1.h5", "2.h5", "--force")
    study = steadysim("scaling", "2.h5", "1.h5")
    one, two = study["scaling"]
    assert study["kind"] == "weak"
    assert two["speedup"] == pytest.approx(two["work"] / one["work"] * one["seconds"] / two["seconds"])
    assert two["serial_fraction"] == pytest.approx(2 / two["speedup"] - 1)
    assert two["predicted_half_width"] == pytest.approx(one["half_width"] / 2**0.5)
