"""Each feature of the network model, run by `auto` to ±0.5% and held to 4 standard errors of an independent value."""

import math

import numpy as np
import pytest
from chains import mean, stationary
from networks import exp, fixed
from scipy import integrate, stats
from scipy.linalg import expm


def test_erlang_a(agrees):
    """From the density of the wait that is offered to a caller of endless patience (Baccelli and Hébuterne)."""
    rate, agents, service, patience = 1 / 18, 10, 180, 120
    below = sum((rate * service) ** n / math.factorial(n) for n in range(agents))
    last = (rate * service) ** (agents - 1) / math.factorial(agents - 1)

    def offered(weight, until=4000):
        def density(x):
            return rate * last * math.exp(rate * patience * (1 - math.exp(-x / patience)) - agents * x / service)

        return integrate.quad(lambda x: density(x) * weight(x), 0, until, epsrel=1e-11)[0]

    total = below + offered(lambda x: 1)
    served = below + offered(lambda x: math.exp(-x / patience))
    expected = {"q.abandonment": 1 - served / total, "q.wait": offered(lambda x: x * math.exp(-x / patience)) / served}
    expected["q.within20"] = (below + offered(lambda x: math.exp(-x / patience), until=20)) / total
    expected |= {"q.response": expected["q.wait"] + service, "system.wait": patience * expected["q.abandonment"]}
    expected["q.wait.gt20"] = 1 - expected["q.within20"] * total / served
    assert round(100 * expected["q.abandonment"], 1) == 13.7
    station = {"name": "q", "servers": agents, "arrival": exp(rate), "service": exp(1 / service)}
    agrees([station | {"patience": exp(1 / patience)}], expected, known=True)


def test_fixed_patience(agrees):
    # M/M/1 where nobody waits longer than τ loses ρ(1 − ρ)e/(1 − ρ²e), with e = exp(−(μ − λ)τ) (Barrer).
    e = math.exp(0.3 * 2)
    station = {"name": "q", "arrival": exp(1.3), "service": exp(1), "patience": fixed(2)}
    loss = 1.3 * -0.3 * e / (1 - 1.3**2 * e)
    agrees([station], {"q.abandonment": loss, "q.within2": 1 - loss})


def test_balking_and_speed_with_patience(agrees):
    balking, speed = [0, 0.1, 0.1, 0.3, 0.5], [1.0, 1.2, 0.9, 0.8, 0.6]

    def rates(n):
        return 2.5 * (1 - balking[min(n, 4)]) * (n < 9), speed[min(n, 5) - 1]

    law = stationary(0, lambda n: [(rates(n)[0], n + 1), (min(n, 2) * rates(n)[1] + 0.4 * max(n - 2, 0), n - 1)])
    # One job, by its place from the front and the jobs present: its chance of being served, and its time if it is.
    states = [(place, n) for n in range(1, 10) for place in range(1, n + 1)]
    moves, finishing = np.zeros((len(states), len(states))), np.zeros(len(states))
    for row, (place, n) in enumerate(states):
        births, pace = rates(n)
        leaving = {other: pace if other <= 2 else 0.4 for other in range(1, n + 1)}
        moves[row, row] = -births - sum(leaving.values())
        finishing[row] = pace * (place <= 2)
        onward = [(rate, (place - (other < place), n - 1)) for other, rate in leaving.items() if other != place]
        for rate, target in onward + [(births, (place, n + 1))] * (n < 9):
            moves[row, states.index(target)] += rate
    served = np.linalg.solve(-moves, finishing)
    times = np.linalg.solve(-moves, served)
    starts = np.array([law[n - 1] * rates(n - 1)[0] * (place == n) for place, n in states])
    expected = {"q.number": mean(law, lambda n: n), "q.response": starts @ times / (starts @ served)}
    expected["q.balking"] = mean(law, lambda n: balking[min(n, 4)] * (n < 9))
    expected["q.number.gt3"] = mean(law, lambda n: n > 3)
    station = {"name": "q", "servers": 2, "capacity": 9, "arrival": exp(2.5), "service": exp(1)}
    agrees([station | {"balking": balking, "speed": speed, "patience": exp(0.4)}], expected, known=True)


def test_retrials(agrees):
    # With retrials at the rate θ, the orbit holds λ²E[S²]/2(1 − ρ) + λρ/θ(1 − ρ) (Keilson, Cozzolino and Young).
    server = {"name": "q", "capacity": 1, "arrival": exp(0.5), "service": fixed(1), "on_drop": "orbit"}
    orbit = {"name": "orbit", "servers": "infinite", "service": exp(0.5), "routing": "q"}
    agrees([server, orbit], {"orbit.number": 0.25 + 1, "system.response": 1.75 / 0.5})


def test_overflow(agrees):
    def erlang_b(servers):
        return 3**servers / math.factorial(servers) / sum(3**n / math.factorial(n) for n in range(servers + 1))

    first = {"name": "x", "servers": 2, "capacity": 2, "arrival": exp(3), "service": exp(1), "on_drop": "y"}
    second = {"name": "y", "servers": 2, "capacity": 2, "service": exp(1)}
    agrees([first, second], {"x.loss": erlang_b(2), "system.loss": erlang_b(4), "y.loss": erlang_b(4) / erlang_b(2)})


def test_push_out(agrees):
    # With preemption, the first class never meets the second, and both together fill the station as one would.
    def loss(load):
        return load**4 / sum(load**n for n in range(5))

    classes = {"a": {"arrival": exp(0.9)}, "b": {"arrival": exp(0.6)}}
    station = {"name": "q", "capacity": 4, "when_full": "push_out", "discipline": "preemptive_priority"}
    expected = {"q.a.loss": loss(0.9), "q.b.loss": (1.5 * loss(1.5) - 0.9 * loss(0.9)) / 0.6}
    agrees([station | {"service": exp(1), "classes": classes}], expected, classes=[{"name": "a"}, {"name": "b"}])


@pytest.mark.parametrize("clock", ["always", "busy"])
def test_breakdowns(agrees, clock):
    # A service with its repairs is the service of M/G/1 (Gaver). Repairs of an idle server add their residual.
    rate, failures, repair, repair_square = 0.4, 0.1, 2.0, 13 / 3
    stretch = 1 + failures * repair
    square = stretch**2 + failures * repair_square
    idle_wait = failures * repair_square / (2 * stretch) if clock == "always" else 0
    expected = {"q.response": rate * square / (2 * (1 - rate * stretch)) + idle_wait + stretch, "q.utilization": rate}
    expected["q.down"] = failures * repair * (1 / stretch if clock == "always" else rate)
    breakdown = {"up": exp(failures), "repair": {"dist": "uniform", "min": 1, "max": 3}, "clock": clock}
    agrees([{"name": "q", "arrival": exp(rate), "service": fixed(1), "breakdown": breakdown}], expected)


def test_maintenance_at_fixed_intervals_leaves_no_shared_bias(agrees):
    breakdown = {"up": fixed(900), "repair": fixed(100)}
    agrees([{"name": "q", "arrival": exp(0.4), "service": exp(1), "breakdown": breakdown}], {"q.down": 0.1})


def test_batch_arrivals(agrees):
    size, square = 0.5 * 1 + 0.5 * 4, 0.5 * 1 + 0.5 * 16
    batch = {"values": [1, 4], "probabilities": [0.5, 0.5]}
    station = {"name": "q", "arrival": exp(0.25), "arrival_batch": batch, "service": exp(1)}
    agrees([station], {"q.number": 0.625 / 0.375 * (1 + square / size) / 2, "q.throughput": 0.625})


def test_batch_service(agrees):
    def started(waiting):
        return (min(waiting, 5), max(waiting - 5, 0)) if waiting >= 2 else (0, waiting)

    def moves(state):
        batch, waiting = state
        yield 3 * (waiting < 150), (batch, waiting + 1) if batch else started(waiting + 1)
        yield batch > 0, started(waiting)

    law = stationary((0, 0), moves)
    expected = {"q.wait": mean(law, lambda s: s[1]) / 3, "q.number": mean(law, sum)}
    expected["q.utilization"] = mean(law, lambda s: s[0] > 0)
    agrees([{"name": "q", "arrival": exp(3), "service": exp(1), "service_batch": {"min": 2, "max": 5}}], expected)


def test_jobs_that_come_together_through_a_router_are_served_together(agrees):
    router = {"name": "in", "kind": "router", "arrival": exp(0.5), "arrival_batch": 3, "routing": "q"}
    server = {"name": "q", "capacity": 3, "service": exp(1), "service_batch": {"max": 3}}
    agrees([router, server], {"q.loss": 1 / 3, "q.response": 1})


@pytest.mark.parametrize("discipline", ["ps", "preemptive_lcfs"])
def test_speed_with_any_service_under_a_symmetric_discipline(agrees, discipline):
    speed = [0.5, 1.0, 2.0]
    law = stationary(0, lambda n: [(1.2 * (n < 80), n + 1), (speed[min(n, 3) - 1] * (n > 0), n - 1)])
    station = {"name": "q", "arrival": exp(1.2), "service": fixed(1), "discipline": discipline, "speed": speed}
    agrees([station], {"q.response": mean(law, lambda n: n) / 1.2, "q.utilization": 1 - law[0]})


def test_copies_and_choices(agrees):
    def moves(lengths):
        """Of four queues in rising order. The k-th is the shortest of two in 3 − k of the 6 pairs."""
        for k, length in enumerate(lengths):
            for rate, change in [(2.8 * (3 - k) / 6 * (length < 8), 1), (length > 0, -1)]:
                yield rate, tuple(sorted((*lengths[:k], length + change, *lengths[k + 1 :])))

    law = stationary((0,) * 4, moves)
    router = {"name": "in", "kind": "router", "arrival": exp(2.8), "routing": "q", "routing_rule": "shortest_queue"}
    expected = {"q.number": mean(law, sum) / 4, "system.number": mean(law, sum)}
    expected["q.number.gt1"] = mean(law, lambda lengths: sum(length > 1 for length in lengths)) / 4
    agrees([router | {"choices": 2}, {"name": "q", "copies": 4, "capacity": 8, "service": exp(1)}], expected)


def test_copies_in_turn_and_with_arrivals_of_their_own(agrees):
    sigma = (3 - math.sqrt(5)) / 2
    router = {"name": "in", "kind": "router", "arrival": exp(1), "routing": "x", "routing_rule": "round_robin"}
    stations = [router, {"name": "x", "copies": 2, "service": exp(1)}]
    stations.append({"name": "y", "copies": 3, "arrival": exp(0.5), "service": exp(1)})
    agrees(stations, {"x.wait": sigma / (1 - sigma), "y.number": 1, "y.throughput": 0.5, "system.throughput": 2.5})


def test_a_region_with_a_line_is_the_server_of_its_stations(agrees):
    # One job at a time passes both, so this is M/G/1 with the sum of the two services.
    stations = [
        {"name": "x", "arrival": exp(0.4), "service": fixed(0.5), "routing": "y"},
        {"name": "y", "service": exp(1)},
    ]
    wait = 0.4 * (1.5**2 + 1) / (2 * 0.4)
    expected = {"pool.wait": wait, "pool.response": wait + 1.5, "pool.number": 0.6, "pool.within0": 0.4}
    region = {"name": "pool", "stations": ["x", "y"], "capacity": 1, "when_full": "wait"}
    agrees(stations, expected | {"system.number": 0.4 * (wait + 1.5), "system.wait": wait}, regions=[region])


def test_a_region_counts_a_forked_job_once(agrees):
    # Erlang's loss system, whose service is the longer of two exponential tasks.
    fork = {"name": "fork", "kind": "fork", "arrival": exp(1), "routing": ["x", "y"]}
    tasks = [{"name": name, "servers": "infinite", "service": exp(1), "routing": "join"} for name in "xy"]
    region = {"name": "pool", "stations": ["fork", "x", "y", "join"], "capacity": 2}
    loss = 1.125 / (1 + 1.5 + 1.125)
    expected = {"pool.loss": loss, "pool.response": 1.5, "join.number": 1 - loss, "join.wait": 0.5}
    agrees([fork, *tasks, {"name": "join", "kind": "join"}], expected, regions=[region])


def test_the_normal_law_is_drawn_again_when_negative(agrees):
    law = stats.truncnorm(-0.5, np.inf, loc=0.5, scale=1)
    station = {"name": "q", "arrival": exp(0.5), "service": {"dist": "normal", "mean": 0.5, "sd": 1}}
    agrees([station], {"q.wait": 0.5 * law.moment(2) / (2 * (1 - 0.5 * law.mean()))}, known=True)


@pytest.mark.parametrize("count", [50, 30_000])
def test_times_from_a_file(agrees, tmp_path, count):
    times = np.random.default_rng(1).gamma(2, 0.5, count)
    rows = "".join(f"{index};{time!r}\n".replace(".", ",") for index, time in enumerate(times.tolist()))
    (tmp_path / "calls.csv").write_text(f"call;talk time\n{rows}{count};\n")
    service = {"dist": "empirical", "file": "calls.csv", "column": "talk time"}
    wait = 0.5 * np.mean(times**2) / (2 * (1 - 0.5 * times.mean()))
    agrees([{"name": "q", "arrival": exp(0.5), "service": service}], {"q.wait": wait}, known=True)


def test_quantiles_of_a_queues_length_are_whole_numbers(estimates):
    # P(N > n) = 0.8^(n + 1), and 0.8² is exactly the tail of the last one.
    station = {"name": "q", "arrival": exp(0.8), "service": exp(1)}
    p95, waiting, at_a_step = estimates([station], ["q.number.p95", "q.waiting.p50", "q.number.p36"])
    assert [p95[key] for key in ("estimate", "lower", "upper", "exact", "doubts")] == [13, 13, 13, 13, []]
    assert waiting["lower"] <= 2 == waiting["exact"] <= waiting["upper"]
    assert at_a_step["lower"] <= 1 and 2 <= at_a_step["upper"] <= 3


RATES, SHIFTS, PART, MOST = [1.0, 5.0, 2.0, 0.5], [2, 3, 4, 1], 3.0, 45


def day_by_the_forward_equations(periods):
    """For each part of the last of so many days: the jobs present, and the arrivals' abandonment and wait.

    A state is the jobs present and the servers at work. One caller is followed backwards in time, by the
    servers at work and the callers ahead.
    """
    states = [(n, busy) for n in range(MOST) for busy in range(min(n, 4) + 1)]
    places = [(ahead, busy) for ahead in range(MOST) for busy in range(5)]
    steps, law = 60, np.eye(len(states))[0]

    def forward(rate, servers):
        moves, refill = np.zeros((2, len(states), len(states)))
        for row, (n, busy) in enumerate(states):
            refill[row, states.index((n, max(busy, min(n, servers))))] = 1
            for chance, after, still in [(rate, n + 1, busy), (busy, n - 1, busy - 1), (0.3 * (n - busy), n - 1, busy)]:
                if chance and after < MOST:
                    moves[row, states.index((after, max(still, min(after, servers))))] += chance
                    moves[row, row] -= chance
        return refill, expm(moves * PART / steps)

    def backward(servers):
        """The last place is that of a caller in service. Below the chances of being served come the waits if so."""
        size = len(places) + 1
        moves, refill = np.zeros((size, size)), np.eye(size)

        def settled(ahead, busy):
            free = max(servers - busy, 0)
            return size - 1 if free > ahead else places.index((ahead - free, busy + free))

        for row, (ahead, busy) in enumerate(places):
            refill[row] = np.eye(size)[settled(ahead, busy)]
            moves[row, row] = -busy - 0.3 * (ahead + 1)
            moves[row, settled(ahead, busy - 1) if busy else row] += busy
            moves[row, settled(ahead - 1, busy) if ahead else row] += 0.3 * ahead
        waits = np.diag([1.0] * len(places) + [0.0])
        both = np.block([[moves, np.zeros_like(moves)], [waits, moves]])
        return np.kron(np.eye(2), refill), expm(both * PART / steps), settled

    laws, parts = [], [forward(*own) for own in zip(RATES, SHIFTS, strict=True)]
    for refill, step in parts * periods:
        laws.append([law @ refill])
        for _ in range(steps):
            laws[-1].append(laws[-1][-1] @ step)
        law = laws[-1][-1]
    found, value = [], np.eye(2 * len(places) + 2)[len(places)]
    for part, (refill, step, settled) in list(enumerate(map(backward, SHIFTS)))[::-1] * 4:
        joins = np.array([settled(n - busy, busy) for n, busy in states])
        curve = []
        for law in laws[part - 4][::-1]:
            curve.append([law @ [n for n, _ in states], law @ value[joins], law @ value[joins + len(places) + 1]])
            value, at_start = step @ value, value
        value = refill @ at_start
        number, served, waits = integrate.simpson(curve, dx=1 / steps, axis=0)
        found.append({"q.number": number, "q.abandonment": 1 - served, "q.wait": waits / served})
    return found[:-5:-1]


DAY = {"name": "q", "arrival": {"dist": "exponential", "rates": RATES}, "servers": SHIFTS}
DAY |= {"service": exp(1), "patience": exp(0.3)}


def test_a_day_with_an_overloaded_peak_counts_each_job_where_it_arrived(estimates):
    expected = day_by_the_forward_equations(periods=6)
    found = estimates([DAY], expected[0], slots=4, period=4 * PART)
    assert [own.get("slot") for own in found] == [None] * 3 + [1, 2, 3, 4] * 3
    whole = {own["measure"]: own for own in found[:3]}
    for own in found[3:]:
        assert abs(own["estimate"] - expected[own["slot"] - 1][own["measure"]]) <= 4 * own["standard_error"], own
        assert own["half_width"] <= 0.005 * max(own["estimate"], whole[own["measure"]]["estimate"])
        assert own["warmup"] % (4 * PART) == own["length"] % (4 * PART) == 0 < own["warmup"]


def test_the_last_slot_of_a_horizon_has_the_jobs_that_outlast_it(estimates):
    expected = day_by_the_forward_equations(periods=1)
    run = {"horizon": {"time": 2 * PART}, "replications": 100_000}
    for own in estimates([DAY], expected[0], run=run, slots=2, period=4 * PART)[3:]:
        assert abs(own["estimate"] - expected[own["slot"] - 1][own["measure"]]) <= 4 * own["standard_error"], own


def test_slots_give_the_transient_of_any_model(steadysim, root):
    # Hsieh's exact means of the running average wait, over 250, 500, 1,000 and 2,000 customers.
    settings = ["run={horizon={customers=2000}, replications=20000}", "analysis={slots=8}"]
    slots = steadysim("run", root / "configs/mm1.toml", settings=settings)["estimates"][1:]
    for count, exact in [(1, 6.256989), (2, 7.344205), (4, 8.110600), (8, 8.550170)]:
        # The slots are correlated, so the mean of their errors bounds the error of their mean.
        value, error = np.mean([[own["estimate"], own["standard_error"]] for own in slots[:count]], axis=0)
        assert abs(value - exact) <= 4 * error
