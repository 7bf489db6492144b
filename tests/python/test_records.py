"""`analyze` on records as call centres, load testers and data frames write them. Every mean is derived apart."""

import csv
import shlex
import subprocess
from datetime import datetime, timedelta

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

N = 400
DRAW = np.random.default_rng(26)
SECONDS = DRAW.integers(1, 3000, N)
LARGE = DRAW.exponential(1500, N).round(2)
START = datetime(2024, 3, 5, 23)


@pytest.fixture
def analyze(steadysim, tmp_path):
    def call(contents, flags=""):
        (tmp_path / "data").write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return steadysim("analyze", "data", "--warmup=0", *shlex.split(flags))

    return call


@pytest.fixture
def refusal(refused, tmp_path):
    def call(contents, flags=""):
        (tmp_path / "data").write_text(contents)
        return refused("analyze", "data", *shlex.split(flags))

    return call


def mean(results):
    return results["estimates"][0]["estimate"]


def doubts(results):
    return results["estimates"][0]["doubts"]


def said(results):
    return " ".join(results.get("notes", []) + results["warnings"])


def table(header, cells, form="{i},{cell}"):
    return "".join(f"{line}\n" for line in [*header, *(form.format(i=i, cell=cell) for i, cell in enumerate(cells))])


def minutes(seconds):
    hours, rest = divmod(int(seconds), 3600)
    return f"{hours}:{rest // 60:02}:{rest % 60:02}" if hours else f"{rest // 60}:{rest % 60:02}"


# What the note of each row of expected.csv asks for, beyond its mean: a doubt, and words of the output.
ASKED = {
    "unanswered_calls.csv --column 'answered - queued'": (
        "negative_durations",
        "16 of the 400",
        "'answered >= queued'",
    ),
    "sorted_by_ticket.csv --column wait --warmup 0": ("out_of_order", "--sort-by arrival_time"),
    "sorted_by_value.tsv --column ttime": ("out_of_order", "order"),
    "cut_last_line.csv --column 'end - start' --warmup 0": (None, "cut while being written"),
    "running_mean.csv --column 4": ("running_mean", "running mean"),
}


def test_every_listed_record_holds(steadysim, root):
    folder = root / "tests/cases/records"

    def run(line):
        name, *flags = shlex.split(line)
        return steadysim("analyze", folder / name, *flags)

    with (folder / "expected.csv").open() as file:
        cases = {f"{name} {flags}".strip(): value for name, flags, value, _ in list(csv.reader(file))[1:]}
    assert len(cases) == 19 and set(ASKED) <= set(cases)
    for line, value in cases.items():
        results = run(line)
        doubt, *words = ASKED.get(line, [None])
        assert not value or abs(mean(results) - float(value)) < 6e-7, line
        assert doubt in [None, *doubts(results)] and all(word in said(results) for word in words), line
        assert line in ASKED or not {"negative_durations", "out_of_order", "running_mean"} & set(doubts(results)), line

    def half_width(line):
        return run(line)["estimates"][0]["half_width"]

    shuffled = "sorted_by_ticket.csv --column wait --warmup 0"
    assert half_width(f"{shuffled} --sort-by arrival_time") > 2 * half_width(shuffled)
    assert half_width("one_row_each.csv --column mean_wait --replication-column run") == pytest.approx(0.4398, abs=5e-5)
    assert half_width("steps_by_chains.npy --series columns --warmup 0") == pytest.approx(0.088, rel=0.25)
    assert "--series columns" in said(run("steps_by_chains.npy --warmup 0"))
    assert run("matlab.mat --column wait --warmup 0")["replications"] == 8


DURATIONS = {
    "pandas": lambda s: str(pd.Timedelta(seconds=s)),
    "Python": lambda s: str(timedelta(seconds=s)),
    "ISO 8601": lambda s: pd.Timedelta(seconds=s).isoformat(),
    "Slurm": lambda s: f"{s // 86400}-{s // 3600 % 24:02}:{s // 60 % 60:02}:{s % 60:02}".removeprefix("0-"),
    "Go": lambda s: f"{s // 3600}h{s // 60 % 60}m{s % 60}s".removeprefix("0h"),
    "nanoseconds": lambda s: f"{s * 1e9:.9g}ns",
    "two units": lambda s: f"{s * 1000} ms" if s % 2 else f"{s} s",
}


@pytest.mark.parametrize("style", DURATIONS)
@pytest.mark.parametrize(
    ("header", "form", "flags"),
    [
        (["job,stay"], '{i},"{cell}"', "--column stay"),
        (["job;stay"], "{i};{cell}", ""),
        ([], "{i}\t{cell}", "--column 2"),
        (["stay"], "{cell}", ""),
        ([], "{cell}", ""),
    ],
)
def test_durations_count_as_seconds(analyze, style, header, form, flags):
    seconds = [int(s) for s in SECONDS * 61]
    assert_allclose(mean(analyze(table(header, map(DURATIONS[style], seconds), form), flags)), np.mean(seconds))


def test_a_time_with_two_parts_follows_the_header_the_other_cells_or_the_flag(analyze):
    cells = [minutes(s) for s in SECONDS]
    for header, flags, factor, words in [
        (["call,talk"], "", 60, "--clock m:s"),
        (["call,talk"], "--clock m:s", 1, ""),
        (["call,talk"], "--clock h:m", 60, ""),
        (["call,talk (mm:ss)"], "", 1, ""),
        (["call,talk [hh:mm]"], "--clock m:s", 60, "--clock has no effect"),
        (["call,talk", "-,mm:ss"], "", 1, "1 line above"),
    ]:
        results = analyze(table(header, cells), f"--column talk {flags}")
        assert_allclose(mean(results), factor * SECONDS.mean())
        assert words in said(results) if words else "clock" not in said(results), said(results)


def test_hours_that_come_late_or_in_another_file_settle_the_minutes(analyze, steadysim, program, tmp_path):
    seconds = [*np.tile(SECONDS, 200), 3725, *SECONDS]
    text = table(["call,talk"], map(minutes, seconds))
    assert_allclose(mean(analyze(text, "--column talk")), np.mean(seconds))
    piped = subprocess.run([program, "analyze", "--column=talk"], input=text, capture_output=True, text=True)
    assert piped.returncode == 2 and "--clock m:s" in piped.stderr
    for name, values in [("a", SECONDS), ("b", SECONDS + 1000)]:
        (tmp_path / name).write_text(table(["call,talk"], map(minutes, values)))
    assert_allclose(mean(steadysim("analyze", "a", "b", "--column=talk", "--warmup=0")), SECONDS.mean() + 500)


def test_times_of_day_that_drop_their_seconds_keep_their_hours(analyze):
    def java(seconds):
        return f"{START + timedelta(seconds=int(seconds)):%H:%M:%S}".removesuffix(":00")

    cells = [f"{java(7200 + 30 * s % 9000)},{java(7200 + 30 * s % 9000 + 30)}" for s in SECONDS]
    assert_allclose(mean(analyze(table(["start,end"], cells, "{cell}"), "--column 'end - start'")), 30)


def test_a_unit_that_is_absent_or_unclear_is_refused(refusal):
    assert "has no unit" in refusal(table(["n,x"], ["5ms"] * 50 + ["7"]), "--column x")
    assert "minutes or metres" in refusal(table(["n,x"], ["5 m", "6 m"] * 50), "--column x")


@pytest.mark.parametrize(
    "form", ["%a %b %d %H:%M:%S %Y", "%d %b %Y %H:%M:%S", "%B %d %Y %I:%M:%S %p", "%d/%m/%Y %H:%M:%S", "%Y-%m-%d %X"]
)
@pytest.mark.parametrize("delimiter", "\t;,|")
@pytest.mark.parametrize("has_header", [True, False])
def test_a_date_with_spaces_is_one_cell(analyze, form, delimiter, has_header):
    starts = [datetime(1969, 12, 20) + timedelta(hours=3 * i) for i in range(N)]
    cells = [
        f"{at:{form}}{delimiter}{at + timedelta(seconds=int(s)):{form}}" for at, s in zip(starts, SECONDS, strict=True)
    ]
    text = table([delimiter.join("abn")] * has_header, cells, f"{{cell}}{delimiter}{{i}}")
    assert_allclose(mean(analyze(text, "--column '$2 - $1'")), SECONDS.mean())
    assert_allclose(mean(analyze(text, "--column 3")), (N - 1) / 2)


def test_a_label_with_a_number_is_one_cell_between_tabs(analyze):
    assert_allclose(mean(analyze(table(["room name\twait"], LARGE, "Room {i}\t{cell}"), "--column 2")), LARGE.mean())


def swapped(text):
    return text.translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    ("write", "form"),
    [
        (lambda x: f"{x:,.2f}", '{i},"{cell}"'),
        (lambda x: f"{x:,.2f}", "{i}\t{cell}"),
        (lambda x: f"{x:,.2f}", "{i};{cell}"),
        (lambda x: f"{x:,.2f}", "{i} {cell}"),
        (lambda x: f"{x:,.2f}", "{cell}"),
        (lambda x: f"{x:,}".removesuffix(".0"), '{i},"{cell}"'),
        (lambda x: swapped(f"{x:,.2f}"), "{i};{cell}"),
        (lambda x: swapped(f"{x:,.2f}"), '{i},"{cell}"'),
        (lambda x: swapped(f"{x:,.2f}"), "{cell}"),
        (lambda x: swapped(f"{x:,.2f}").replace(".", " "), "{i};{cell}"),
        (lambda x: swapped(f"{x:,.2f}").replace(".", "\u00a0"), "{i}\t{cell}"),
        (lambda x: f"{x:,.2f}".replace(",", "'"), "{i},{cell}"),
    ],
)
@pytest.mark.parametrize("scale", [0.1, 1, 4000])
def test_thousands_are_read_where_a_cell_settles_the_marks(analyze, write, form, scale):
    values = np.append((scale * LARGE).round(2), [1500, 2747.17])
    text = table([form.format(i="call", cell="wait")], map(write, values.tolist()), form)
    assert_allclose(mean(analyze(text, "--column wait")), values.mean())


def test_thousands_that_nothing_settles_name_the_flag_that_does(analyze, refusal):
    for values in [SECONDS, SECONDS + 1000, [*SECONDS % 1000, 1500]]:
        text = table(["call,wait"], (f'"{value:,}"' for value in values))
        assert "--decimal . for thousands" in refusal(text, "--column wait")
        assert_allclose(mean(analyze(text, "--column wait --decimal .")), np.mean(values))
    text = table(["call;wait"], (swapped(f"{value:,}") for value in SECONDS), "{i};{cell}")
    assert "--decimal , gives the other" in said(analyze(text, "--column wait"))
    assert_allclose(mean(analyze(text, "--column wait --decimal ,")), SECONDS.mean())


@pytest.mark.parametrize("copies", [1, 200])
def test_a_last_line_is_left_out_wherever_it_was_cut(analyze, copies):
    values = np.tile(SECONDS[:100], copies)
    whole = table(
        ["name,start,end"], (f"{1700000000 + i},{1700000000 + i + s}" for i, s in enumerate(values)), "a,{cell}"
    )
    last = "a,1800000000,1800000007"
    for length in [1, 2, 5, 12, 13, 18, 22]:
        results = analyze(whole + last[:length], "--column 'end - start'")
        assert_allclose(mean(results), values.mean())
        assert "cut while being written" in said(results)
    assert "cut while" in said(analyze(whole + '"a', "--column 'end - start'"))
    assert analyze(whole + last, "--column 'end - start'")["observations"] == len(values) + 1


def test_a_header_that_comes_again_is_left_out(analyze):
    part = table(["Report", "job,état,wait", "-,-,s"], LARGE, "{i},ok,{cell}")
    for data in [part.encode("utf-8-sig") * 60, part.encode("cp1252") * 60]:
        results = analyze(data, "--column wait")
        assert_allclose(mean(results), LARGE.mean())
        assert "177 lines repeating the header" in said(results)
        assert mean(analyze(data, "--column 'état == ok'")) == 1


@pytest.mark.parametrize("units", ["-,s,s", ",s,s", "[-],[s],[s]", "#,ms,ms", "1,m/s2,-", "-,-,-"])
def test_a_row_of_units_is_left_out(analyze, units):
    text = table(["job,start,end", units], LARGE, "{i},0.5,{cell}")
    assert_allclose(mean(analyze(text, "--column 'end - start'")), LARGE.mean() - 0.5)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        (["#! FIELDS time d1", "#! SET min_d1 0"], " {i} {cell}"),
        (["#separator \\x09", "#fields\ttime\td1", "#types\ttime\tdouble"], "{i}\t{cell}"),
        (["#Version: 1.0", "#Fields: time d1"], "{i} {cell}"),
    ],
)
def test_names_follow_the_word_fields(analyze, header, form):
    assert_allclose(mean(analyze(table(header, LARGE, form) * 2, "--column d1")), LARGE.mean())


def test_other_fields_after_a_restart_are_refused(refusal):
    text = "".join(table([f"#! FIELDS time {names}"], LARGE, "{i} {cell} 1") for names in ["a b", "b a"])
    assert "line 402 lists other columns" in refusal(text, "--column a")


def calls():
    queued = pd.Series([START + timedelta(minutes=7 * i) for i in range(N)])
    frame = pd.DataFrame({"queued": queued, "answered": queued + pd.to_timedelta(SECONDS, "s"), "wait": SECONDS})
    frame["talk"] = pd.to_timedelta(SECONDS[::-1], "s")
    frame["team"], frame["other"] = DRAW.choice(["sales", "R and D"], (2, N))
    frame["cost"] = np.where(SECONDS % 7 == 0, np.nan, LARGE)
    frame["load"] = DRAW.choice([0.1, 0.7], N).astype("f4")
    frame["late"] = SECONDS > 2000
    return frame


CALLS = calls()
CONDITIONS = {
    "wait > 1000": CALLS.wait > 1000,
    "500 <= wait < 2000": CALLS.wait.between(500, 1999),
    "$3 * 2 >= 3000 or team == sales": (CALLS.wait >= 1500) | (CALLS.team == "sales"),
    "team=sales and (wait<100 or wait>2000)": (CALLS.team == "sales") & ~CALLS.wait.between(100, 2000),
    "team=R and D": CALLS.team == "R and D",
    "team != 'R and D'": CALLS.team == "sales",
    "team == other": CALLS.team == CALLS.other,
    "answered - queued > 20 min": CALLS.wait > 1200,
    "answered - queued > talk": CALLS.answered - CALLS.queued > CALLS.talk,
    "talk <= 0:10:00": CALLS.talk <= pd.Timedelta("10min"),
    "queued >= 2024-03-07": CALLS.queued >= "2024-03-07",
    "queued < '2024-03-06 12:01' or queued > 2024-03-07T01:00:00": ~CALLS.queued.between(
        "2024-03-06 12:01", "2024-03-07 01:00"
    ),
    "cost = NA or cost > 1000": ~(CALLS.cost <= 1000),
    "load=0.1": CALLS.load < 0.5,
    "load <= 0.1": CALLS.load < 0.5,
    "late=true": CALLS.late,
}


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("name", ["calls.csv", "calls.parquet"])
def test_a_comparison_chooses_rows_or_gives_their_share(steadysim, tmp_path, condition, name):
    CALLS.to_csv(tmp_path / "calls.csv", index=False, na_rep="NA")
    CALLS.to_parquet(tmp_path / "calls.parquet")
    holds = CONDITIONS[condition]
    chosen = steadysim("analyze", name, "--warmup=0", "--column=wait", "--where", condition)
    assert_allclose(mean(chosen), CALLS.wait[holds].mean())
    if condition != "team=R and D":
        assert_allclose(mean(steadysim("analyze", name, "--warmup=0", "--column", condition)), holds.mean())


def test_a_comparison_with_a_missing_cell_or_of_unlike_things(analyze, refusal):
    text = CALLS.to_csv(index=False)
    results = analyze(text, "--column wait --where 'cost > 1000'")
    assert_allclose(mean(results), CALLS.wait[CALLS.cost > 1000].mean())
    assert f"{CALLS.cost.isna().sum()} rows missing a cell" in said(results)
    assert "--skip-missing" in refusal(text, "--column 'cost > 1000'")
    for condition, words in [
        ("queued > 5", "compare it with a date"),
        ("wait > 5min", "give 5min as a number"),
        ("queued > 9:00", "not written as"),
        ("3 > 20", "$2"),
        ("wait + 1", "expected a comparison"),
        ("wait > 1 and wait", "between two comparisons"),
        ("wiat > 1", "wait"),
        ("team > 1", "is not a number"),
    ]:
        assert words in refusal(text, f"--column wait --where '{condition}'"), condition


def queue_log(count=3000):
    draw = np.random.default_rng(count)
    wait = 20 + signal.lfilter([1], [1, -0.9], draw.standard_normal(count))
    frame = pd.DataFrame({"arrival": draw.exponential(size=count).cumsum(), "wait": wait})
    return frame.assign(agent=draw.integers(0, 5, count), time=draw.exponential(size=count))


DISORDERS = {
    "shuffled": lambda frame: frame.sample(frac=1, random_state=1),
    "by agent": lambda frame: frame.sort_values("agent", kind="stable"),
    "newest first": lambda frame: frame[::-1],
    "by another column": lambda frame: frame.sort_values("time"),
}


@pytest.mark.parametrize("disorder", DISORDERS)
@pytest.mark.parametrize(("count", "has_dates"), [(3000, True), (40_000, False)])
def test_rows_out_of_order_are_doubted_and_sorting_restores_the_interval(analyze, disorder, count, has_dates):
    frame = queue_log(count)
    if has_dates:
        frame["arrival"] = START + pd.to_timedelta(frame.arrival, "min").dt.round("us")
    ordered = analyze(frame.to_csv(index=False), "--column wait")
    text = DISORDERS[disorder](frame).to_csv(index=False)
    results = analyze(text, "--column wait")
    assert "out_of_order" in doubts(results) and "--sort-by arrival" in said(results)
    assert analyze(text, "--column wait --sort-by arrival")["estimates"] == ordered["estimates"]
    assert "out_of_order" not in doubts(ordered)
    over_time = analyze(text, "--column wait --sort-by arrival --time-column arrival")
    weights = np.diff(frame.arrival).astype(float)
    assert_allclose(mean(over_time), np.average(frame.wait[:-1], weights=weights))


def test_sound_logs_are_not_called_out_of_order(analyze):
    frame = queue_log()
    by_end = frame.iloc[np.argsort(frame.arrival + frame.wait * frame.time)]
    runs = pd.concat([frame.assign(run=run) for run in range(3)])
    of_day = frame.assign(arrival=(START + pd.to_timedelta(frame.arrival * 5, "min")).dt.strftime("%X"))
    for sound, flags in [
        (by_end, ""),
        (frame.drop(columns="arrival"), ""),
        (runs, "--replication-column run"),
        (of_day, ""),
    ]:
        assert "out_of_order" not in doubts(analyze(sound.to_csv(index=False), f"--column wait {flags}"))


def test_sorting_keeps_ties_in_order_and_refuses_text(analyze, refusal):
    text = "t,x,name\n2,5,a\n1,7,b\n1,3,c\n4,0,d\nNA,9,e\n"
    assert_allclose(mean(analyze(text, "--column x --time-column t --sort-by t --skip-missing")), (3 + 2 * 5) / 3)
    assert "--skip-missing" in refusal(text, "--column x --sort-by t")
    assert "name holds text" in refusal(text, "--column x --sort-by name")


def test_negative_durations_are_doubted_with_a_remedy_that_works(analyze):
    frame = CALLS.assign(start=np.arange(N) * 60, rounded=np.where(SECONDS < 900, -0.001, SECONDS))
    is_lost = SECONDS % 20 == 0
    frame["answered"] = frame.answered.mask(is_lost, datetime(1900, 1, 1))
    frame["end"] = np.where(is_lost, 0, frame.start + SECONDS)
    frame["wait"] = frame.wait.mask(is_lost, -1000)
    text = frame.to_csv(index=False)
    for column, unit in [("answered - queued", 1), ("(end - start) / 60", 60), ("wait", 1)]:
        results = analyze(text, f"--column '{column}'")
        assert "negative_durations" in doubts(results) and f"{is_lost.sum()} of the 400" in said(results)
        remedy = said(results).split("counted; ")[1].split(" leaves")[0]
        assert_allclose(mean(analyze(text, f"--column '{column}' {remedy}")), SECONDS[~is_lost].mean() / unit)
    for column in ["cost - wait", "rounded + start - start", "load - 0.5"]:
        assert "negative_durations" not in doubts(analyze(text, f"--column '{column}' --skip-missing"))


def test_a_first_row_of_false_is_no_row_of_units(analyze):
    assert_allclose(mean(analyze(table(["met"], ["False", "True"] * 50, "{cell}"), "--column met")), 0.5)


def test_a_duration_with_spaces_may_come_first(analyze):
    cells = [f"0 days {timedelta(seconds=int(s))}" for s in SECONDS]
    assert_allclose(mean(analyze(table(["stay,patient"], cells, "{cell},{i}"), "--column stay")), SECONDS.mean())


def test_nested_comparisons_are_read_at_once(analyze):
    nested = "(1 < " * 60 + "x" + ")" * 60
    assert mean(analyze(table(["n,x"], LARGE), f"--column '{nested} + (x > 900 and(x < 2000))'")) == pytest.approx(
        np.mean((LARGE > 900) & (LARGE < 2000))
    )


def test_an_empirical_input_says_which_clock_it_took(steadysim, tmp_path):
    (tmp_path / "calls.csv").write_text(table(["call,talk"], map(minutes, SECONDS)))
    service = '{ dist = "empirical", file = "calls.csv", column = "talk" }'
    arrival = '{ dist = "exponential", mean = 1e6 }'
    run = "[run]\nlength.customers = 1000"
    (tmp_path / "q.toml").write_text(f'[model]\nkind = "queue"\narrival = {arrival}\nservice = {service}\n{run}')
    words = said(steadysim("run", "q.toml"))
    assert "read as hours and minutes" in words and "(m:s)" in words and "--clock" not in words


def test_a_condition_on_a_timed_value_leaves_out_its_time(analyze):
    times, jobs = np.cumsum(LARGE).round(2), SECONDS % 4
    is_open = np.arange(N) // 50 % 2
    text = table(["t,n,open"], map("{},{},{}".format, times, jobs, is_open), "{cell}")
    for flags, counts in [
        ("--column n --where 'n > 0'", jobs > 0),
        (f"--column n --where 't < {times[99]} or t >= {times[200]}'", (times < times[99]) | (times >= times[200])),
        ("--column 'n / (open == 1)' --skip-missing", is_open == 1),
    ]:
        expected = np.average(jobs[:-1], weights=np.diff(times) * counts[:-1])
        assert_allclose(mean(analyze(text, f"--time-column t {flags}")), expected)
    assert "held until the next row" in said(analyze(text, "--time-column t --column n --where open=1"))


def test_an_inequality_that_leaves_out_no_row_is_warned_of(analyze):
    text = table(["team,x"], [f"{'ab'[s % 2]},{s}" for s in SECONDS], "{cell}")
    for condition in ["team!=A", "team!=a AND x>60", "x > 60 and team != c"]:
        assert "left out no row" in said(analyze(text, f"--column x --where '{condition}'"))
    assert "left out no row" not in said(analyze(text, "--column x --where team!=a"))


def test_a_constant_with_two_readings_is_refused(analyze, refusal):
    text = table(["call,talk"], [timedelta(seconds=int(s)) for s in SECONDS])
    assert "--clock" in refusal(text, "--column talk --where 'talk < 5:00'")
    results = analyze(text, "--column talk --where 'talk < 5:00' --clock m:s")
    assert_allclose(mean(results), SECONDS[SECONDS < 300].mean())
    assert "no effect" not in said(results)
    zoned = table(["at,x"], [f"{START + timedelta(minutes=i)}+01:00,{x}" for i, x in enumerate(LARGE)], "{cell}")
    assert "00:00+01:00" in refusal(zoned, "--column x --where 'at >= 2024-03-06'")
    assert_allclose(mean(analyze(zoned, "--column x --where 'at >= 2024-03-06 00:00+01:00'")), LARGE[60:].mean())
    assert "holds dates and no durations" in said(analyze(zoned, "--column at"))


def test_differences_of_decimals_tie_as_they_are_written(analyze):
    starts, tenths = np.cumsum(SECONDS), SECONDS % 6
    text = table(
        ["start,end"], [f"{a / 10:.1f},{(a + b) / 10:.1f}" for a, b in zip(starts, tenths, strict=True)], "{cell}"
    )
    for sign, holds in [("<=", tenths <= 3), ("==", tenths == 3), ("<", tenths < 3)]:
        assert_allclose(mean(analyze(text, f"--column 'end - start {sign} 0.3'")), holds.mean())


def test_subtotals_and_the_rows_under_a_sum_are_left_out(analyze):
    rows = []
    for day, talks in enumerate(SECONDS.reshape(8, -1), start=1):
        rows += [*(f"2024-03-0{day},{talk}" for talk in talks), f"2024-03-0{day} Total,{talks.sum()}"]
    assert_allclose(mean(analyze(table(["day,talk"], rows, "{cell}"), "--column talk")), SECONDS.mean())
    with_footer = table(["talk"], [*SECONDS, SECONDS.sum(), SECONDS.mean()], "{cell}")
    assert_allclose(mean(analyze(with_footer)), SECONDS.mean())


def test_calls_that_cross_midnight_get_their_day(analyze):
    starts = [START + timedelta(minutes=i) for i in range(N)]
    ends = [start + timedelta(seconds=int(s)) for start, s in zip(starts, SECONDS, strict=True)]
    text = table(["start,end"], map("{:%T},{:%T}".format, starts, ends), "{cell}")
    corrected = "--column 'end - start + 86400 * (end - start < 0)'"
    assert corrected in said(analyze(text, "--column 'end - start'"))
    assert_allclose(mean(analyze(text, corrected)), SECONDS.mean())


def test_a_shuffled_counter_shows_the_disorder_but_a_random_id_or_a_lateness_raises_no_doubt(analyze):
    draw = np.random.default_rng(9)
    for ids, is_doubted in [(draw.permutation(N), True), (draw.choice(10**6, N, replace=False), False)]:
        text = table(["customer,w"], map("{},{}".format, ids, LARGE), "{cell}")
        assert ("out_of_order" in doubts(analyze(text, "--column w"))) == is_doubted
    visits = table(
        ["scheduled,arrival"], [f"{9000 * i},{9000 * i + s - 1500}" for i, s in enumerate(SECONDS)], "{cell}"
    )
    assert "negative_durations" not in doubts(analyze(visits, "--column 'arrival - scheduled'"))


def test_a_row_that_is_left_out_still_shows_the_clock(analyze):
    rows = [*(f"{minutes(s)},a" for s in SECONDS), "1:02:05,b", "0:30,a"]
    results = analyze(table(["talk,team"], rows, "{cell}"), "--column talk --where team=a")
    assert_allclose(mean(results), np.mean([*SECONDS, 30]))


def test_columns_that_change_their_unit_or_their_order_are_refused(refusal, refused, tmp_path):
    for unit in ["s", "ms"]:
        (tmp_path / unit).write_text(table(["n,talk", f"-,{unit}"], LARGE))
    assert 'the unit of talk is "ms"' in refused("analyze", "s", "ms", "--column=talk")
    swapped = table(["# n x"], LARGE, "{i} {cell}") + table(["# x n"], LARGE, "{cell} {i}")
    assert "lists other columns" in refusal(swapped, "--column x")


def test_packed_netcdf_values_are_unpacked(steadysim, tmp_path):
    with h5py.File(tmp_path / "w.nc", "w") as file:
        file["w"] = np.append(SECONDS, -9999).astype("i2")
        file["w"].attrs.update(_FillValue=np.int16(-9999), scale_factor=0.01, add_offset=[2.0])
    assert_allclose(mean(steadysim("analyze", "w.nc", "--warmup=0", "--skip-missing")), 2 + SECONDS.mean() / 100)


def test_the_statistics_of_shake_are_no_rows_of_a_lammps_table(analyze):
    rows = [f"{100 * i} {x} 0 0" for i, x in enumerate(LARGE)]
    rows[70:70] = ["SHAKE stats (type/ave/delta/count) on step 7000", "1 109.47 0.0001 500"]
    text = table(["LAMMPS (2 Aug 2023)", "Step Temp E_pair Press"], rows, "{cell}")
    assert_allclose(mean(analyze(text, "--column Temp")), LARGE.mean())


def test_one_file_under_two_names_is_not_two_replications(refused, tmp_path):
    (tmp_path / "waits.csv").write_text(table(["wait"], LARGE, "{cell}"))
    (tmp_path / "latest.csv").symlink_to("waits.csv")
    for other in ["./waits.csv", "latest.csv", str(tmp_path / "waits.csv")]:
        assert "is named twice" in refused("analyze", "waits.csv", other)


def test_a_quote_may_hold_many_lines_and_must_be_closed(analyze, refusal):
    start = table(["remark,wait"], LARGE, "ok,{cell}") + '"long\n' + "and longer\n" * 50
    assert_allclose(mean(analyze(start + 'end",7\n', "--column wait")), np.append(LARGE, 7).mean())
    assert "is never closed" in refusal(start + "x\n" * 600_000, "--column wait")


def test_a_grouped_number_past_the_largest_float_is_refused_with_its_line(refusal):
    cells = ["1,234,567.5"] * N + ["1" + ",000" * 110 + ".5", "1,234,567.5"]
    assert f"line {N + 2}" in refusal(table(["n;w"], cells, "{i};{cell}"), "--column w")
