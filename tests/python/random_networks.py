"""Small Markov networks that mix the features at random. Every queue is bounded, so that their chains are finite."""

import os
import random

from networks import exp

# A longer search tries this many times the models.
SCALE = int(os.environ.get("STEADYSIM_RANDOM_SCALE", 1))
DISCIPLINES = ["fcfs", "fcfs", "lcfs", "ps", "priority", "preemptive_priority"]


class Maker:
    def __init__(self, seed, periodic):
        self.random, self.periodic = random.Random(seed), periodic
        self.closed = self.sometimes(0.25)
        self.classes = ["a", "b"] if self.sometimes(0.4) else []
        self.names = ["x", "y", "z"][: self.random.choice([2, 2, 3] if self.closed else [1, 2, 2, 2, 3])]

    def sometimes(self, chance=0.3):
        return self.random.random() < chance

    def number(self, low, high):
        return round(self.random.uniform(low, high), 2)

    def shares(self, names, total):
        """Of a routing to one or two of `names`, perhaps with a switch of class."""
        picked = self.random.sample(names, min(len(names), self.random.choice([1, 2])))
        switch = self.random.choice(self.classes) if self.classes and not self.closed and self.sometimes(0.2) else None
        return {name: {switch: total / len(picked)} if switch else total / len(picked) for name in picked}

    def servers(self, station):
        station["servers"] = self.random.choice([1, 1, 2])
        if self.periodic and self.sometimes(0.6):
            station["servers"] = self.random.choice([[1, 2], [2, 0, 1, 1], [0, 1], [2, 1, 0, 2]])
        station["discipline"] = self.random.choice(DISCIPLINES)
        if self.sometimes():
            station["speed"] = [self.number(0.5, 2) for _ in range(3)]
        if self.sometimes():
            clock = self.random.choice(["always", "busy"])
            station["breakdown"] = {
                "up": exp(self.number(0.2, 0.6)),
                "repair": exp(self.number(0.6, 2)),
                "clock": clock,
            }
        if station["discipline"] in ("fcfs", "lcfs", "priority") and self.sometimes():
            station["service_batch"] = {"min": 1 if self.closed else self.random.choice([1, 2]), "max": 2}
        if self.sometimes(0.25):
            station["copies"] = self.random.choice([2, 2, 3])

    def setbacks(self, station, later):
        """Overflows lead only to `later` stations, so that they end."""
        target = station.get("classes", {}).get("b", station) if self.sometimes(0.5) else station
        if station["discipline"] != "ps" and self.sometimes(0.4):
            target["patience"] = exp(self.number(0.3, 1.5))
            if self.closed or self.sometimes(0.6):
                station["on_abandon"] = {"x": 1.0} if self.closed else self.shares(self.names, 0.6)
        if self.sometimes():
            target["balking"] = [self.number(0, 0.2), self.number(0.2, 0.7)]
            if self.closed or (later and self.sometimes(0.6)):
                station["on_balk"] = {"x": 1.0} if self.closed else self.shares(later, 0.8)
        station["capacity"] = self.random.choice([1, 2, 2, 3, 3])
        station["capacity"] = max(station["capacity"], station.get("service_batch", {}).get("min", 1))
        station["when_full"] = self.random.choice(["drop", "block", "push_out" if self.classes else "drop"])
        if self.closed or (later and self.sometimes(0.4)):
            station["on_drop"] = {"x": 1.0} if self.closed else self.shares(later, 1.0)

    def arrival(self):
        rates = [self.number(0, 2) * self.sometimes(0.85) for _ in range(self.random.choice([1, 3]))]
        law = {"dist": "exponential", "rates": [*rates, 1.0]} if self.periodic else exp(self.number(0.4, 1.4))
        batch = self.random.choice([1, 1, 1, 2, {"values": [1, 3], "probabilities": [0.75, 0.25]}])
        return {"arrival": law} | ({} if batch == 1 else {"arrival_batch": batch})

    def station(self, place):
        station = {"name": self.names[place], "service": exp(self.number(0.7, 2.2))}
        later = self.names[place + 1 :]
        if self.classes:
            station["classes"] = {"a": {}, "b": {"service": exp(self.number(0.7, 2.2))}}
        for own in station.get("classes", {"": station}).values() if place == 0 else []:
            own |= (
                {"initial": self.random.choice([1, 2] if self.classes else [3, 4])} if self.closed else self.arrival()
            )
        if self.closed and place == 0:
            station |= {"servers": "infinite", "discipline": "fcfs"}
        else:
            self.servers(station)
            self.setbacks(station, later)
        if later and self.sometimes(0.4):
            station |= {"routing": dict.fromkeys(later, 1 / len(later)), "routing_rule": "shortest_queue"}
        elif later:
            station["routing"] = self.shares(later[:1], 1.0 if self.closed else self.random.choice([1.0, 0.7]))
        elif self.closed or self.sometimes():
            station["routing"] = {"x": 1.0} if self.closed else self.shares(self.names, 0.3)
        return station

    def regions(self):
        """In an open network, only a region that drops keeps the line outside another one bounded."""
        regions = [] if self.closed else [{"name": "all", "stations": self.names, "capacity": 3, "when_full": "drop"}]
        inner = (
            self.random.sample(self.names[1:], self.random.randint(1, len(self.names) - 1)) if self.names[1:] else []
        )
        if inner and self.sometimes(0.8):
            when_full = "wait" if self.closed or self.sometimes(0.7) else "drop"
            regions.append({"name": "pool", "stations": inner, "capacity": 2, "when_full": when_full})
        return regions

    def model(self):
        stations = [self.station(place) for place in range(len(self.names))]
        copies = {station["name"]: station.get("copies", 1) for station in stations}
        for station in stations:
            queues = sum(copies[name] for name in station.get("routing", {}))
            if "routing_rule" in station and queues > 1:
                station["choices"] = min(2, queues - 1)
            # The solver keeps a blocked job in a server, which a shared one is not.
            if station["discipline"] == "ps" and any(own.get("when_full") == "block" for own in stations):
                station["discipline"] = "fcfs"
        model = {"kind": "network", "stations": stations}
        model |= {"classes": [{"name": name} for name in self.classes]} if self.classes else {}
        model |= {"period": self.random.choice([2, 6, 12])} if self.periodic else {}
        return model | ({"regions": regions} if self.sometimes(0.5) and (regions := self.regions()) else {})


def random_model(seed, periodic=False):
    return Maker(seed, periodic).model()


class Extras(Maker):
    """Adds the features that came for JMT's models to a network."""

    def services(self, station):
        own = station.get("classes", {}).get("b", station) if self.sometimes(0.5) else station
        if self.sometimes(0.25):
            first, second = self.number(2, 4), self.number(1, 3)
            rates = [[-first, 0.5 * first], [0.25 * second, -second]]
            own["service"] = {"dist": "phase_type", "initial": [0.75, 0.25], "rates": rates}
        elif self.sometimes():
            for table in [station, *station.get("classes", {}).values()]:
                if table.pop("service", None):
                    table["service_by_load"] = [exp(self.number(0.5, 2.5)) for _ in range(2)]

    def order(self, station, may_share):
        if self.classes and may_share and not {"service_batch", "patience"} & {*station, *station["classes"]["b"]}:
            station["discipline"] = self.random.choice(["ps", station["discipline"]])
        if station["discipline"] == "ps" and self.classes and station.get("when_full") != "push_out":
            station["classes"]["b"]["weight"] = self.random.choice([0.2, 3, 10])
            station["sharing"] = self.random.choice(["by_job", "by_class"])
        elif station["discipline"] in ("fcfs", "lcfs") and "service_batch" not in station and self.sometimes(0.7):
            station["discipline"] = self.random.choice(["random", "random", "lcfs"])
            station |= {"by_priority": True} if self.classes and self.sometimes(0.5) else {}

    def arrivals(self, station):
        sources = [own for own in station.get("classes", {"": station}).values() if "arrival" in own]
        if sources and "copies" not in station and self.sometimes(0.4):
            burst = self.number(1, 3)
            d0 = [[-burst - 0.3, 0.1], [0.2, -0.6]]
            sources[0]["arrival"] = {"dist": "map", "d0": d0, "d1": [[burst, 0.2], [0.1, 0.3]]}
        if sources and station["when_full"] == "block" and not any("arrival_batch" in own for own in sources):
            station["when_full"] = "pause"

    def routing_by_load(self, station):
        if "routing" in station and "routing_rule" not in station and self.sometimes(0.4):
            other = {"x": 1.0} if self.closed else self.shares(self.names, 0.4)
            station["routing_by_load"] = [station.pop("routing"), other]
            if self.classes and "copies" not in station and self.sometimes(0.5):
                station["routing_load"] = "class"

    def admissions(self, region):
        """Only the region that holds all must drop, to bound the rest."""
        own = self.random.choice([{"capacity": 1}, {"size": 2}, {"capacity": 2}])
        if region["name"] == "pool" and not self.closed and self.sometimes():
            own["when_full"] = self.random.choice(["wait", "drop"])
        region |= {"classes": {self.random.choice(self.classes): own}, "by_priority": self.sometimes()}

    def model(self):
        model = super().model()
        # The solver's regions go by a job's present class, and not by that in which it entered.
        keys = ("routing", "on_abandon", "on_balk", "on_drop")
        tables = [station.get(key, {}) for station in model["stations"] for key in keys]
        keeps_class = not any(isinstance(way, dict) for table in tables for way in table.values())
        for region in model.get("regions", []) if self.classes and keeps_class else []:
            self.admissions(region)
        may_share = all(station.get("when_full") != "block" for station in model["stations"])
        for station in model["stations"]:
            self.services(station)
            self.order(station, may_share)
            self.arrivals(station)
            if not any("classes" in region for region in model.get("regions", [])):
                self.routing_by_load(station)
        return model | ({"blocked_jobs": "destination"} if self.sometimes(0.6) else {})

    def forked(self):
        """A closed network. A quorum of 3 needs both branches, so late tasks cannot pile up."""
        some = {"values": [1, 2], "probabilities": [0.5, 0.5]}
        fork = {"name": "fork", "kind": "fork", "routing": ["y", "z"]}
        fork["tasks"] = [self.random.choice([1, 2, 2, some]) for _ in range(2)]
        fork |= self.random.choice([{}, {}, {"chances": [self.number(0.2, 0.9), 0.7]}, {"choose": some}, {"choose": 1}])
        join = {"name": "join", "kind": "join", "routing": {"x": 1.0}} | ({"quorum": 3} if self.sometimes(0.6) else {})
        think = {"name": "x", "servers": "infinite", "service": exp(1), "routing": {"fork": 1.0}}
        branches = [{"name": name, "service": exp(self.number(1, 3)), "routing": {"join": 1.0}} for name in "yz"]
        for branch in branches:
            branch["discipline"] = "fcfs" if "quorum" in join else self.random.choice(["fcfs", "ps", "random"])
            self.services(branch)
        return {"kind": "network", "stations": [think | {"initial": self.random.choice([1, 2])}, fork, *branches, join]}


def model_with_extras(seed, periodic=False):
    return Extras(seed, periodic).model()


def forked_model(seed, periodic=False):
    return Extras(seed, periodic).forked()


class Dense(Extras):
    """One or two stations, each with most of the features, so that a few networks bring every pair together."""

    def __init__(self, seed):
        super().__init__(seed, periodic=seed % 7 == 0)
        self.names = self.names[: 2 if self.closed else self.random.choice([1, 1, 2])]

    def sometimes(self, chance=0.3):
        return super().sometimes(0.85 if chance == 0.3 else chance)

    def servers(self, station):
        super().servers(station)
        if self.periodic and self.sometimes(0.4):
            station.pop("breakdown", None)
            station["servers"] = self.random.choice([["infinite", 0], [1, "infinite"]])

    def forked(self):
        model = super().forked()
        think, fork, branch, _, join = model["stations"]
        if "quorum" not in join:
            think["initial"], branch["copies"] = 1, 2
            fork |= {"choose": self.random.choice([2, 3])} if "chances" not in fork and self.sometimes() else {}
        return model


def dense_model(seed):
    maker = Dense(seed)
    return maker.forked() if maker.sometimes(0.1) else maker.model()


class Bare(Maker):
    """One class at stations that only drop, as the Markov engine takes them."""

    def __init__(self, seed):
        super().__init__(seed, periodic=False)
        self.classes = []

    def station(self, place):
        station = {"name": self.names[place], "service": exp(self.number(0.7, 2.2))}
        station |= {"servers": self.random.choice([1, 2]), "discipline": self.random.choice(DISCIPLINES)}
        station["routing"] = self.shares(self.names, 1.0 if self.closed else 0.6)
        if self.closed:
            return station | ({"initial": 4} if place == 0 else {})
        return station | {"capacity": self.random.choice([2, 3])} | ({"arrival": exp(1)} if place == 0 else {})

    def regions(self):
        return []


def bare_model(seed):
    return Bare(seed).model()


class Rare(Maker):
    """One station with much room and few arrivals, so that only splitting sees it lose a job."""

    def __init__(self, seed):
        super().__init__(seed, periodic=False)
        self.closed, self.classes, self.names = False, [], ["x"]

    def arrival(self):
        return {"arrival": exp(self.number(0.15, 0.3))} | ({"arrival_batch": 2} if self.sometimes(0.2) else {})

    def setbacks(self, station, later):
        super().setbacks(station, later)
        station.pop("copies", None)
        station |= {"capacity": self.random.choice([7, 9, 11]), "when_full": "drop"}

    def regions(self):
        return []


def rare_model(seed):
    return Rare(seed).model()
