"""The HTML report in a real browser."""

import os
import re
import shutil
import subprocess

import pytest

ODD = "<b>a/b</b>"
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"]


@pytest.fixture
def page(program, tmp_path):
    """The page's DOM after Chromium has loaded it with nothing on its console."""

    def open_report(*files):
        subprocess.run([program, "report", *files], cwd=tmp_path, check=True)
        flags = ["--headless", "--dump-dom", "--enable-logging=stderr", f"--user-data-dir={tmp_path / 'profile'}"]
        flags += ["--disable-component-update", *QUIET, *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        browser = [shutil.which("chromium"), *flags, (tmp_path / "report.html").as_uri()]
        loaded = subprocess.run(browser, capture_output=True, text=True, check=True, timeout=120)
        assert "CONSOLE" not in loaded.stderr, loaded.stderr
        assert not re.search(r"<script|<b>|(src|href)=\"(?!data:)|NaN", loaded.stdout)
        return loaded.stdout

    return open_report


def test_a_network_run_has_its_plots_and_shows_names_as_typed(steadysim, page, root, tmp_path):
    text = (root / "configs/open_central_server.toml").read_text()
    text = text.replace('"cpu', f'"{ODD}').replace("{ cpu =", f'{{ "{ODD}" =')
    (tmp_path / "odd.toml").write_text(text)
    steadysim("run", "odd.toml", settings=["analysis.methods=[gls, ratio]", "run.replications=512"])
    dom = page("odd.h5")
    pictures = re.findall(r"<svg.*?</svg>", dom, re.DOTALL)
    assert len(pictures) == 5 and dom.index('class="answer"') < dom.index('class="warning"') < dom.index("<svg")
    assert "&lt;b&gt;a/b&lt;/b&gt;" in pictures[-1] and "load 0.75" in pictures[-1] and "GLS fit" in pictures[1]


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
    assert study["kind"] == "weak" and two["speedup"] == pytest.approx(2 * one["seconds"] / two["seconds"])
    assert two["serial_fraction"] == pytest.approx(2 / two["speedup"] - 1)
    assert two["predicted_half_width"] == pytest.approx(one["half_width"] / 2**0.5)
