"""Seeded networks that mix any of the features, with queues that need not be bounded and times of any kind.

Jobs pass a few stages, each of which is a queue, a choice of two, or a fork with its join. Fixed times are whole
numbers, so that they often tie.
"""

import random

from networks import exp, fixed

# What a network may draw. The families stay within what a shortcut accepts, but for one wish more now and then.
DISCIPLINES = "lcfs preemptive_lcfs ps priority preemptive_priority".split()
TIMES = "fixed smooth bursts heavy".split()
MARKOV = [*DISCIPLINES, *"closed initial feedback choice several infinite drop".split()]
PLAIN = [*MARKOV, *TIMES, *"classes switching router fork block round_robin shortest_queue".split()]
ALL = [
    *PLAIN,
    *"""random shortest_first longest_first by_priority weights pause push_out destination patience balking overflow
    arrival_batch service_batch speed service_by_load routing_by_load choices history random_fork quorum copies
    breakdown period regions""".split(),
]
FAMILIES = {
    "all": ALL,
    "plain": PLAIN,
    "ties": [wish for wish in ALL if wish not in ("smooth", "bursts", "heavy")],
    "plain ties": [wish for wish in PLAIN if wish not in ("smooth", "bursts", "heavy")],
    "markov": MARKOV,
    "product form": "ps preemptive_lcfs closed feedback choice several infinite classes switching router".split(),
    "workloads": ["several", *TIMES],
    "line": ["block", "busy_breakdown", "ring", *TIMES],
    "one station": [*DISCIPLINES, *"classes several drop smooth".split()],
    "priorities": "classes priority preemptive_priority initial".split(),
    "birth and death": "several drop patience balking speed copies lcfs random".split(),
}
STAGES = {"workloads": [1], "line": [2, 3, 4], "one station": [1], "priorities": [2], "birth and death": [1]}
PERIOD = 24


class Mixer:
    def __init__(self, seed, family):
        self.random, self.family = random.Random(seed), family
        self.wishes = set(FAMILIES[family])
        self.extra = self.random.choice(ALL) if self.random.random() < 0.25 else None
        self.wishes.add(self.extra)
        # A small family has too few features to leave many out.
        self.boost = 2 if family in STAGES else 1
        self.share_fixed = 0.9 if "ties" in family.split() else 0.4 * self.wants("fixed", 0.4)
        self.classes = ["a", "b"] if self.wants("classes", 0.65) else [""]
        self.has_period = self.wants("period", 0.3)
        self.closed = self.classes[-self.random.choice([1, 2]) :] if self.wants("closed", 0.2) else []
        self.stations = []

    def wants(self, wish, chance=0.2):
        return wish in self.wishes and self.random.random() < (0.7 if wish == self.extra else chance * self.boost)

    def one_of(self, *values):
        return self.random.choice(values)

    def time(self, mean, bursts=0.0):
        """A law with about that mean, which is a whole number."""
        if self.random.random() < self.share_fixed:
            listed = {"dist": "empirical", "values": [mean - 1, mean, mean + 1], "probabilities": [0.25, 0.5, 0.25]}
            return self.one_of(fixed(mean), fixed(mean), listed)
        if bursts and self.wants("bursts", bursts):
            d0, d1 = [[-2.2, 0.2], [0.1, -0.6]], [[2.0, 0.0], [0.0, 0.5]]
            return {"dist": "map"} | {k: [[x / mean for x in row] for row in m] for k, m in (("d0", d0), ("d1", d1))}
        if self.wants("heavy", 0.12):
            return {"dist": "pareto", "shape": 7, "mean": mean}
        if self.wants("smooth", 0.25):
            spread = {"dist": self.one_of("gamma", "lognormal"), "mean": mean, "sd": 0.6 * mean}
            return self.one_of(spread, {"dist": "uniform", "min": 0.5 * mean, "max": 1.5 * mean})
        return exp(1 / mean)

    def own(self, station, kind):
        """The table of one class."""
        return station.setdefault("classes", {}).setdefault(kind, {}) if kind else station

    def add(self, prefix, **keys):
        self.stations.append({"name": f"{prefix}{len(self.stations)}", **keys})
        return self.stations[-1]

    def servers(self, station):
        if self.wants("several", 0.35):
            station["servers"] = self.one_of(2, 3)
        elif self.wants("infinite", 0.1):
            station["servers"] = "infinite"
        if self.has_period and self.random.random() < 0.5:
            station["servers"] = self.one_of([1, 2], [2, 0, 2, 2], [3, 1, 1], ["infinite", 0], [1, "infinite"])
        if self.wants("copies"):
            station["copies"] = self.one_of(2, 3)
        if self.wants("speed"):
            station["speed"] = self.one_of([1, 2], [0.5, 1, 2], [2, 1])
        clock = (
            "busy" if self.wants("busy_breakdown") else self.wants("breakdown", 0.3) and self.one_of("always", "busy")
        )
        if clock and "infinite" not in str(station.get("servers")):
            station["breakdown"] = {"up": self.time(self.one_of(8, 12)), "repair": self.time(2), "clock": clock}

    def order(self, station):
        wishes = [*DISCIPLINES, "random", "shortest_first", "longest_first"]
        wanted = [wish for wish in wishes if self.wants(wish, 0.12)] + ["ps"] * (
            len(self.classes) > 1 and self.wants("weights", 0.3)
        )
        station["discipline"] = discipline = self.one_of(*wanted or ["fcfs"])
        if discipline == "ps" and len(self.classes) > 1 and self.wants("weights", 0.8):
            self.own(station, "b")["weight"] = 3
            station["sharing"] = self.one_of("by_job", "by_class")
        if discipline in ("fcfs", "lcfs", "random", "shortest_first") and self.wants("by_priority", 0.3):
            station["by_priority"] = True
        if discipline in ("fcfs", "lcfs", "priority") and self.wants("service_batch", 0.35):
            station["service_batch"] = {"min": 1 if self.closed else self.one_of(1, 2), "max": self.one_of(2, 3)}

    def services(self, station):
        bursts = 0 if "copies" in station else 0.2
        tables = [station] + [self.own(station, "b") for _ in self.classes[1:] if self.random.random() < 0.5]
        by_load = "first" not in station["discipline"] and self.wants("service_by_load")
        for table in tables:
            if by_load:
                table["service_by_load"] = [self.time(mean, bursts) for mean in self.one_of((2, 1), (1, 3, 2))]
            else:
                table["service"] = self.time(self.one_of(1, 2, 2), bursts)

    def room(self, station, refuge):
        """Jobs that leave unserved go to `refuge` if they must not be lost."""
        may_push = len(self.classes) > 1 and "sharing" not in station
        wanted = [wish for wish in ("drop", "block", "pause", "push_out") if self.wants(wish, 0.22)]
        if wanted := [wish for wish in wanted if may_push or wish != "push_out"]:
            least = station.get("service_batch", {}).get("min", 1)
            station |= {"capacity": max(least, self.one_of(1, 2, 3)), "when_full": self.one_of(*wanted)}
            station |= {"on_drop": {refuge: 1.0}} if refuge and station["when_full"] in ("drop", "push_out") else {}
        self.setbacks(station, refuge)

    def setbacks(self, station, refuge):
        if station["discipline"] != "ps" and self.wants("patience"):
            station["patience"] = self.time(self.one_of(1, 2, 4))
            station |= {"on_abandon": {refuge: 1.0}} if refuge else {}
        if self.wants("balking"):
            station["balking"] = self.one_of([0, 0.5], [0, 0, 1], [0.25, 0.5, 0.75])
            station |= {"on_balk": {refuge: 1.0}} if refuge else {}

    def queue(self):
        station = self.add("q")
        self.servers(station)
        self.order(station)
        self.services(station)
        return station

    def fork(self):
        """Returns the fork and its join."""
        fork, join = self.add("fork", kind="fork"), self.add("join", kind="join")
        branches = []
        for _ in range(2):
            station = self.queue() | {"routing": {join["name"]: 1.0}}
            self.stations[-1] = station
            self.setbacks(station, join["name"])
            branches.append(station["name"])
        fork |= {"routing": branches, "tasks": self.one_of([1, 1], [1, 1], [1, 2])}
        if self.wants("random_fork", 0.7):
            some = {"values": [1, 2], "probabilities": [0.5, 0.5]}
            fork |= self.one_of({"chances": [0.5, 0.75]}, {"choose": some}, {"choose": 1}, {"tasks": [some, 1]})
        if self.wants("quorum", 0.6):
            # In a closed chain, late tasks would pile up.
            join["quorum"] = 3 if self.closed else 1
        return fork, join

    def stage(self, refuge):
        """Returns the stations by which jobs come in, and those by which they go on."""
        if self.wants("fork", 0.25):
            fork, join = self.fork()
            return [fork], [join]
        queues = [self.queue() for _ in range(2 if self.wants("choice", 0.55) else 1)]
        for station in queues:
            self.room(station, refuge)
        return queues, queues

    def connect(self, senders, receivers):
        names = [station["name"] for station in receivers]
        if self.wants("router", 0.15) and senders[0].get("kind") != "router":
            router = self.add("router", kind="router")
            self.connect(senders, [router])
            return self.connect([router], receivers)
        rules = [wish for wish in ("round_robin", "shortest_queue", "choices", "history") if self.wants(wish, 0.4)]
        queues = sum(station.get("copies", 1) for station in receivers)
        for sender in senders:
            rule = self.one_of(*rules) if rules and queues > 1 else None
            if rule == "history":
                # The first two can favour one station for ever, and the check of the start then takes seconds.
                rule = self.one_of("shortest_response", "fastest_service", *["least_utilized"] * 6)
            if rule == "choices":
                sender |= {"routing": names, "routing_rule": "shortest_queue", "choices": min(2, queues - 1)}
            elif rule:
                sender |= {"routing": names, "routing_rule": rule}
            else:
                self.by_chance(sender, names)

    def by_chance(self, sender, names):
        routing = {name: 1 / len(names) for name in names}
        if len(self.classes) > 1 and len(self.closed) != 1 and self.wants("switching", 0.5):
            routing = {name: {"a": share / 2, "b": share / 2} for name, share in routing.items()}
        elif "kind" not in sender and self.wants("feedback", 0.1):
            routing = {name: 0.75 * share for name, share in routing.items()} | {sender["name"]: 0.25}
        if self.wants("routing_by_load", 0.3):
            sender["routing_by_load"] = [routing, {names[-1]: 1.0} if self.closed else {names[-1]: 0.5}]
        else:
            sender["routing"] = routing

    def arrivals(self, station):
        kinds = [kind for kind in self.classes if kind not in self.closed]
        for kind in kinds:
            own = self.own(station, kind)
            jobs = 1
            if station.get("when_full") != "pause" and self.wants("arrival_batch"):
                own["arrival_batch"], jobs = self.one_of(2, {"values": [1, 3], "probabilities": [0.5, 0.5]}), 2
            fast = "capacity" in station and self.stations == [station]
            gap = (2 if fast else self.one_of(4, 5, 6)) * len(kinds) * jobs * station.get("copies", 1)
            own["arrival"] = self.time(gap, bursts=0 if "copies" in station else 0.35)
            if self.has_period and self.random.random() < 0.5:
                own["arrival"] = {"dist": "exponential", "rates": [1.5 / gap, 0.0, 1.5 / gap]}
        if kinds and "kind" not in station and self.wants("initial", 0.15):
            self.own(station, kinds[0])["initial"] = 1

    def regions(self, stages):
        """Each holds whole stages, so a fork comes with its join."""
        regions = []
        for name in ("outer", "inner")[: self.wants("regions", 0.35) * self.one_of(1, 1, 2)]:
            first = self.random.randrange(len(stages))
            stages = stages[first : self.random.randint(first + 1, len(stages))]
            when_full = "wait" if self.closed else self.one_of("wait", "drop")
            region = {"name": name, "stations": sum(stages, []), "when_full": when_full}
            region["capacity"] = self.one_of(3, 4) + 2 * (when_full == "wait")
            if len(self.classes) > 1 and self.random.random() < 0.7:
                by_class = [{"classes": {"b": {"size": 2}}}, {"classes": {"a": {"capacity": 2}}}, {"by_priority": True}]
                region |= self.one_of(*by_class)
            regions.append(region)
        return regions

    def model(self):
        # Closed jobs think at `home`, and other jobs may end there too.
        has_home = self.closed or self.wants("overflow", 0.3)
        stages, senders, first = [], [], None
        for _ in range(self.one_of(*STAGES.get(self.family, [1, 2, 2, 3]))):
            before = len(self.stations)
            entries, exits = self.stage("home" if has_home else None)
            stages.append([station["name"] for station in self.stations[before:]])
            if senders:
                self.connect(senders, entries)
            first, senders = first or entries, exits
        entry = first[0]
        if self.wants("router", 0.5 if len(first) > 1 or "copies" in entry else 0.1):
            entry = self.add("door", kind="router")
            self.connect([entry], first)
        elif len(first) > 1:
            entry = self.add("door", servers="infinite", service=self.time(1))
            self.connect([entry], first)
        if self.family == "line":
            entry.pop("capacity", None)
        if self.wants("ring", 0.2) and len(self.classes) == 1 and not has_home and "kind" not in entry:
            entry["initial"] = self.one_of(2, 3, 5)
            self.connect(senders, [entry])
        else:
            self.arrivals(entry)
        if has_home:
            self.home(senders, entry)
        return self.whole(self.regions(stages))

    def home(self, senders, entry):
        home = {"name": "home", "servers": "infinite", "service": self.time(self.one_of(4, 6))}
        self.stations.append(home)
        self.connect(senders, [home])
        for kind in self.classes:
            if kind in self.closed:
                self.own(home, kind).update(initial=self.one_of(1, 2, 3), routing={entry["name"]: 1.0})
            elif self.wants("feedback"):
                self.own(home, kind)["routing"] = {entry["name"]: 0.25}

    def whole(self, regions):
        model = {"kind": "network", "stations": self.stations}
        if len(self.classes) > 1:
            model["classes"] = [{"name": "a", "priority": 1}, {"name": "b", "priority": 2}]
        model |= {"regions": regions} if regions else {}
        model |= {"period": PERIOD} if self.has_period else {}
        return model | ({"blocked_jobs": "destination"} if self.wants("destination", 0.6) else {})


def mixed_model(seed, family):
    return Mixer(seed, family).model()
