"""The Markov chain of a small network config, and the program's measures from it."""

from collections import Counter

import numpy as np
from network_moves import INFINITE, Play
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components


class TooLarge(Exception):
    pass


class Chain:
    def __init__(self, model, most_states):
        self.model, self.regions = model, model.get("regions", [])
        self.classes = [own["name"] for own in model.get("classes", [{"name": ""}])]
        self.queues = [own for own in model["stations"] for _ in range(own.get("copies", 1))]
        self.copies = {own["name"]: [q for q, rules in enumerate(self.queues) if rules is own] for own in self.queues}
        self.regions_of = [
            [index for index, region in enumerate(self.regions) if own["name"] in region["stations"]]
            for own in self.queues
        ]
        # Every list in a periodic model has 1, 2 or 4 entries.
        self.parts = 4 if "period" in model else 1
        self.blocks_at_destination = model.get("blocked_jobs") == "destination"
        self.explore(most_states)

    def admission(self, region, kind):
        rules = self.regions[region]
        usual = {"capacity": INFINITE, "size": 1, "when_full": rules["when_full"]}
        return usual | rules.get("classes", {}).get(self.classes[kind], {})

    def lets_pass(self, region):
        """Whether a job outside may get in before one that came earlier."""
        own = [self.admission(region, kind) for kind in range(len(self.classes))]
        differ = any(one["capacity"] < INFINITE or one["size"] != own[0]["size"] for one in own)
        return differ or self.regions[region].get("by_priority", False)

    def key(self, queue, job, key, default=None):
        rules = self.queues[queue]
        return rules.get("classes", {}).get(self.classes[job.kind], {}).get(key, rules.get(key, default))

    def shifts(self, queue):
        servers = self.queues[queue].get("servers", 1)
        return [INFINITE if own == "infinite" else own for own in (servers if isinstance(servers, list) else [servers])]

    def outcomes(self, state, part, move):
        scripts = [()]
        while scripts:
            play = Play(self, state, part, scripts.pop())
            move[0](play, *move[1:])
            play.settle()
            scripts += play.others
            yield play

    def explore(self, most_states):
        """A node is a part of the period and a state."""
        empty = (((),) * len(self.queues),) * 2 + (((),) * len(self.regions), (), (), ())
        nodes = [(0, next(self.outcomes(empty, 0, (Play.start,))).frozen())]
        numbers = {nodes[0]: 0}

        def number(node):
            if node not in numbers:
                numbers[node] = len(nodes)
                nodes.append(node)
                if len(nodes) > most_states * self.parts:
                    raise TooLarge
            return numbers[node]

        moves, self.next_part, self.rewards = [], [], []
        for source, (part, state) in enumerate(nodes):
            play = Play(self, state, part)
            rewards = play.levels()
            for rate, move in play.moves():
                for outcome in self.outcomes(state, part, move) if rate > 0 else []:
                    moves.append((source, number((part, outcome.frozen())), rate * outcome.chance))
                    rewards.update({key: rate * outcome.chance * count for key, count in outcome.counts.items()})
            self.rewards.append(rewards)
            after = (part + 1) % self.parts
            self.next_part.append(number((after, next(self.outcomes(state, after, (Play.settle,))).frozen())))
        self.part_of = np.array([part for part, _ in nodes])
        self.generator = np.zeros((len(nodes), len(nodes)))
        for source, target, rate in moves:
            self.generator[source, target] += rate
            self.generator[source, source] -= rate

    def can_get_stuck(self):
        links = (self.generator > 0) | np.eye(len(self.rewards), dtype=bool)[self.next_part]
        count, labels = connected_components(links, connection="strong")
        return count > 1 and np.bincount(labels).max() < len(labels) / 2 or self.closed_classes(links, labels) > 1

    @staticmethod
    def closed_classes(links, labels):
        """A deadlock is a class that is closed and is not the largest."""
        sources, targets = np.nonzero(links)
        leaky = set(labels[sources[labels[sources] != labels[targets]]])
        return len((set(labels) - leaky) | {np.bincount(labels).argmax()})

    def mean_rewards(self, law):
        totals = Counter()
        for chance, rewards in zip(law, self.rewards, strict=True):
            totals.update({key: chance * value for key, value in rewards.items()} if chance else {})
        return totals

    def steady_state(self):
        return self.mean_rewards(balance(self.generator))

    def whole_period(self):
        """The mean rewards of the steady state, over the period if there is one."""
        if self.parts == 1:
            return self.steady_state()
        whole = Counter()
        for part in self.by_part():
            whole.update({key: value / self.parts for key, value in part.items()})
        return whole

    def by_part(self, periods=None):
        """The mean rewards in each part of the steady period, or of so many periods from the start."""
        size, length = len(self.rewards), self.model["period"] / self.parts
        steps = []
        for part in range(self.parts):
            own = np.flatnonzero(self.part_of == part)
            block = np.zeros((2 * len(own), 2 * len(own)))
            block[: len(own)] = np.hstack([self.generator[np.ix_(own, own)], np.eye(len(own)) / length])
            # The forward equations' solution, and beside it its mean over the part.
            at_end, mean = np.hsplit(expm(length * block)[: len(own)], 2)
            steps.append((own, at_end @ np.eye(size)[np.array(self.next_part)[own]], mean))
        law, first = np.eye(size)[0], steps[0][0]
        if periods is None:
            whole = np.eye(size)[first]
            for own, onward, _ in steps:
                whole = whole[:, own] @ onward
            law[first] = balance(whole[:, first] - np.eye(len(first)))
        found = []
        for own, onward, mean in steps * (periods or 1):
            found.append(self.mean_rewards(law[own] @ mean @ np.eye(size)[own]))
            law = law[own] @ onward
        return found

    def measures(self, totals, by_littles_law=True):
        """The program's measures, from mean rewards. A ratio of nothing is left out."""
        values = {}

        def add(name, value, weight=1.0):
            values.update({name: value / weight} if weight > 1e-3 else {})

        for name, queues in self.copies.items():
            rules, kinds = self.queues[queues[0]], range(len(self.classes))
            scopes = [(name, kinds)] + [(f"{name}.{self.classes[k]}", [k]) for k in kinds if len(kinds) > 1]
            for prefix, own in scopes:
                total = Counter()
                for kind in own:
                    total.update({key[2]: value for key, value in totals.items() if key[:2] == (name, kind)})
                if total["number"] == 0:
                    continue
                for measure in ("number", "waiting", "throughput", "blocked"):
                    add(f"{prefix}.{measure}", total[measure], len(queues))
                add(f"{prefix}.arrival_rate", total["offered"], len(queues))
                add(f"{prefix}.drop_rate", total["loss"], len(queues))
                add(f"{prefix}.utilization", total["busy"], totals[name, "servers"])
                add(f"{prefix}.balking", total["balking"], total["offered"])
                # A slot counts a job that is pushed out or gives up where it arrived.
                pushes_out = rules.get("when_full") == "push_out"
                if by_littles_law or not pushes_out:
                    add(f"{prefix}.loss", total["loss"], total["offered"])
                if by_littles_law:
                    add(f"{prefix}.abandonment", total["abandonment"], total["offered"])
                # A job that waited at the door and then balks has counted there, but has no response.
                balks_late = self.blocks_at_destination and total["balking"] > 0
                if by_littles_law and total["abandonment"] == 0 and not pushes_out and not balks_late:
                    add(f"{prefix}.response", total["number"], total["throughput"])
                    add(f"{prefix}.wait", total["waiting"], total["throughput"])
                    if prefix == name:
                        add(f"{name}.residence", total["number"], totals["system", "throughput"] * len(queues))
            if f"{name}.number" in values:
                add(f"{name}.down", totals[name, "down"], totals[name, "servers"])
                add(f"{name}.number.gt1", totals[name, "over one"], len(queues))
        for region, rules in enumerate(self.regions):
            number, waiting, departures = (totals[region, what] for what in ("number", "waiting", "departures"))
            add(f"{rules['name']}.number", number)
            add(f"{rules['name']}.waiting", waiting)
            add(f"{rules['name']}.jobs", number + waiting)
            for kind, name in enumerate(self.classes) if "classes" in rules else []:
                add(f"{rules['name']}.{name}.number", totals[region, "of class", kind])
            add(f"{rules['name']}.throughput", departures)
            add(f"{rules['name']}.loss", totals[region, "loss"], totals[region, "offered"])
            add(f"{rules['name']}.wait", waiting, departures * by_littles_law)
            add(f"{rules['name']}.response", number + waiting, departures * by_littles_law)
        add("system.number", totals["system", "number"])
        if joined := totals["join", "jobs"]:
            forked = totals["fork", "forked"]
            add("fork.forked", forked)
            add("fork.join_time", forked, joined)
            add("join.number", totals["join", "number"])
            add("join.response", totals["join", "number"], totals["join", "tasks"])
            add("join.throughput", joined)
            add("system.jobs", totals["system", "number"] - totals["system", "tasks"] + forked)
        if totals["system", "offered"]:
            add("system.throughput", totals["system", "throughput"])
            add("system.response", totals["system", "number"], totals["system", "ended"] * by_littles_law)
            for measure in ("loss", "abandonment", "balking"):
                add(f"system.{measure}", totals["system", measure], totals["system", "offered"] * by_littles_law)
        return values


def balance(generator):
    equations = generator.T.copy()
    equations[0] = 1
    return np.linalg.solve(equations, np.eye(len(equations))[0])
