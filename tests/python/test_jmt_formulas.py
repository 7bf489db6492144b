"""The means that `import` gives for JMT's formulas, against values written out by the grammar of JMT's parser."""

import math
import subprocess

import pytest
import tomllib
from jmt_files import Model, exp, law, ranges

FIXED = law("DeterministicDistr", 1.0)
PLACES = 6
JOBS = range(1, PLACES + 1)


def write(folder, *entries, size=PLACES):
    model = Model(c=None).source(exp(0.01), ["q"]).queue("q", ranges(*entries), ["out"], size=size).sink()
    (folder / "model.jsimg").write_text(model.text())


@pytest.fixture
def imported(program, tmp_path):
    """Returns the means with 1 to PLACES jobs, and the warnings."""

    def call(*entries, **queue):
        write(tmp_path, *entries, **queue)
        finished = subprocess.run([program, "import", "model.jsimg"], cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        (station,) = tomllib.loads((tmp_path / "model.toml").read_text())["model"]["stations"]
        means = [own["value"] if "value" in own else 1 / own["rate"] for own in station["service_by_load"]]
        return (means + means[-1:] * PLACES)[:PLACES], finished.stderr

    return call


MEANINGS = {
    "2n": lambda n: 2 * n,
    "0.5 n + 1": lambda n: 0.5 * n + 1,
    "1/2n": lambda n: n / 2,
    "2^3n": lambda n: 8 * n,
    "3n^2": lambda n: 3 * n**2,
    "2exp(1/n)": lambda n: 2 * math.exp(1 / n),
    "1e-1n + 2E1 + .5 + 3.": lambda n: 0.1 * n + 23.5,
    "-n^2 + 50": lambda n: 50 - n**2,
    "50 + 1*-n^2": lambda n: 50 - n**2,
    "exp(-n^2/9)": lambda n: math.exp(-(n**2) / 9),
    "(-n)^2": lambda n: n**2,
    "n^2^0.5": lambda n: n ** math.sqrt(2),
    "2^(-n)": lambda n: 0.5**n,
    "20 - n - 3 + 1": lambda n: 18 - n,
    "12/n/2*3": lambda n: 18 / n,
    "1 + 2*n%3": lambda n: 1 + 2 * (n % 3),
    "12/7%4 + n": lambda n: 4 + n,
    "1 + 17%10%n": lambda n: 1 + 7 % n,
    "4 + -n%4": lambda n: 4 - n % 4,
    "pi*n + E": lambda n: math.pi * n + math.e,
    "1 + log(n)": lambda n: 1 + math.log10(n),
    "1 + LOG2(n) + Ln(n)": lambda n: 1 + math.log2(n) + math.log(n),
    "abs(2.5 - n)": lambda n: abs(2.5 - n),
    "cot(n/8)": lambda n: math.cos(n / 8) / math.sin(n / 8),
    "acosh(n + 1)": lambda n: math.acosh(n + 1),
}
FUNCTIONS = "sin cos tan asin acos atan sinh cosh tanh asinh atanh sqrt exp erf erfc gamma".split()
MEANINGS |= {f"{name}(n/8)": lambda n, name=name: getattr(math, name)(n / 8) for name in FUNCTIONS}


@pytest.mark.parametrize("formula", MEANINGS)
def test_a_formula_means_what_it_does_in_jmt(imported, formula):
    means, messages = imported((1, exp(7), formula))
    assert means == pytest.approx([MEANINGS[formula](n) for n in JOBS], rel=1e-11)
    assert "warning" not in messages


def test_each_range_has_its_own_formula(imported):
    means, messages = imported((5, FIXED, "1/(n - 4)"), (1, FIXED, "2n"), (3, exp(4), "null"), (9, FIXED, "?"))
    assert means == [2, 4, 0.25, 0.25, 1, 0.5] and "warning" not in messages


@pytest.mark.parametrize(
    ("formula", "expected", "warning"),
    [
        ("1,5", [15] * 6, 'is read as "15"'),
        ("6/[n+1]", [7, 4, 3, 2.5, 2.2, 2], 'is read as "6/n+1"'),
        ("2N", [2, 4, 6, 8, 10, 12], "is read as n"),
        ("-n^2 + 10", [9, 6, 1, 1, 1, 1], "no valid mean"),
        ("abs(1/(n - 3))", [0.5, 1, 1, 1, 0.5, 1 / 3], "no valid mean"),
        ("n - 1", [0, 1, 2, 3, 4, 5], "a mean of 0"),
        ("12/min(n, 4)", [12, 6, 4, 3, 3, 3], 'JMT does not know the name "min"'),
        ("64*2^-n", [32, 16, 8, 4, 2, 1], "JMT cannot run"),
        ("-n^2", [1, 4, 9, 16, 25, 36], "it gives a mean of -1 at n = 1"),
    ],
)
def test_a_doubtful_formula_has_a_warning(imported, formula, expected, warning):
    means, messages = imported((1, exp(7), formula))
    assert means == pytest.approx(expected, rel=1e-11) and warning in messages, messages


@pytest.mark.parametrize(
    ("formula", "value", "warning"),
    [
        ("1/n", lambda n: 1 / n, "stays as it is beyond 500 jobs"),
        ("exp(-n^2)", lambda n: math.exp(-(n**2)), "a mean of 0"),
    ],
)
def test_a_formula_without_a_bound_on_the_jobs(imported, formula, value, warning):
    means, messages = imported((1, exp(7), formula), size=-1)
    assert means == pytest.approx(list(map(value, JOBS)), rel=1e-11, abs=0) and warning in messages, messages


def test_a_mean_that_outgrows_a_float_has_a_warning(imported):
    means, messages = imported((1, exp(7), "exp(2n)"), size=400)
    assert means == pytest.approx([math.exp(2 * n) for n in JOBS], rel=1e-11) and "no valid mean" in messages


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("rand(n)", "with rand"),
        ("x + 1", 'the name "x"'),
        ("1.2.3", '"1.2.3" is not a number'),
        ("2e-", '"2e-" is not a number'),
        ("2(n)", "an operator is missing"),
        ("2pi", "an operator is missing"),
        ("(n", "closing bracket"),
        ("n +", "it ends where a value should follow"),
        ("é", "it ends where a value should follow"),
        ("n**2", "'*' stands where"),
        ("sqrt", "lacks its brackets"),
        ("1/(n - 1)", "a mean of inf at n = 1"),
        pytest.param("(" * 100_000 + "n", "nested more than", id="deep brackets"),
        pytest.param("n^" * 100_000 + "n", "nested more than", id="deep powers"),
    ],
)
def test_a_formula_without_a_meaning_is_refused(refused, tmp_path, formula, reason):
    write(tmp_path, (1, exp(7), formula))
    assert reason in refused("import", "model.jsimg")
