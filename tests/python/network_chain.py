"""The Markov chain of a small network config, by the rules in docs/networks.md. It shares no code with the program.

A move is played once for each way that its random choices can fall. Jobs have no identity: a job is its class, the
regions that it is in, and whether its service has begun.
"""

from collections import Counter, namedtuple

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

Job = namedtuple("Job", "kind regions begun")
INFINITE = float("inf")


class TooLarge(Exception):
    pass


def last_holds(values, index):
    return values[min(index, len(values) - 1)]


class Server:
    """One that holds jobs or is under repair. A blocked job has its target, and its rank among those bound there."""

    def __init__(self, down=False, working=(), blocked=()):
        self.down, self.working, self.blocked = down, list(working), list(blocked)


class Play:
    """One move from one state. `script` has the outcomes of its first random choices."""

    def __init__(self, net, state, part, script=()):
        self.net, self.part, self.script = net, part, script
        self.lines = [list(line) for line in state[0]]
        self.servers = [[Server(*own) for own in servers] for servers in state[1]]
        self.gates = [list(gate) for gate in state[2]]
        self.chance, self.counts, self.taken, self.others = 1.0, Counter(), [], []

    def choose(self, options):
        options = [(value, chance) for value, chance in options if chance > 1e-12]
        if len(options) == 1:
            return options[0][0]
        if len(self.taken) < len(self.script):
            pick = self.script[len(self.taken)]
        else:
            pick = 0
            self.others += [(*self.taken, other) for other in range(1, len(options))]
        self.taken.append(pick)
        self.chance *= options[pick][1]
        return options[pick][0]

    def frozen(self):
        servers = tuple(
            tuple(sorted((s.down, tuple(s.working), tuple(s.blocked)) for s in own if s.down or s.working or s.blocked))
            for own in self.servers
        )
        return tuple(map(tuple, self.lines)), servers, tuple(map(tuple, self.gates))

    def jobs(self, queue):
        held = [job for server in self.servers[queue] for job in server.working + [own[0] for own in server.blocked]]
        return self.lines[queue] + held

    def is_full(self, queue):
        return len(self.jobs(queue)) >= self.net.queues[queue].get("capacity", INFINITE)

    def blocks(self, queue):
        return self.net.queues[queue].get("when_full") == "block" and self.is_full(queue)

    def inside(self, region):
        at_gates = [job for gate in self.gates for job, _ in gate]
        jobs = at_gates + [job for queue in range(len(self.lines)) for job in self.jobs(queue)]
        return sum(region in job.regions for job in jobs)

    def route(self, job, routing, rule="probabilistic", choices=None, leaving=None):
        """The job in its next class, and its next queue or None."""
        ways = [((name, job.kind), chance) for name, chance in routing.items() if not isinstance(chance, dict)]
        for name, classes in routing.items():
            if isinstance(classes, dict):
                ways += [((name, self.net.classes.index(kind)), chance) for kind, chance in classes.items()]
        way = self.choose([*ways, (None, 1 - sum(chance for _, chance in ways))])
        if way is None:
            return job, None
        names = list(routing) if rule == "shortest_queue" else [way[0]]
        left = [queue for name in names for queue in self.net.copies[name]]
        seen = []
        for _ in range(choices or len(left) if rule == "shortest_queue" else 1):
            seen.append(self.choose([(queue, 1 / len(left)) for queue in left]))
            left.remove(seen[-1])
        return job._replace(kind=way[1]), min(seen, key=lambda queue: len(self.jobs(queue)) - (queue == leaving))

    def leave_regions(self, job, kept=()):
        for region in set(job.regions) - set(kept):
            self.counts[region, "departures"] += 1
        return job._replace(regions=tuple(region for region in job.regions if region in kept))

    def exit(self, job, why, has_entered=True):
        self.leave_regions(job)
        self.counts["system", why] += 1
        self.counts["system", "ended"] += has_entered

    def gate_is_open(self, region, queue):
        rules = self.net.regions[region]
        return self.inside(region) < rules["capacity"] and not (rules["when_full"] == "wait" and self.blocks(queue))

    def send(self, job, queue, has_entered=True):
        wanted = self.net.regions_of[queue]
        job = self.leave_regions(job, wanted)
        for region in (region for region in wanted if region not in job.regions):
            self.counts[region, "offered"] += 1
            if not self.gates[region] and self.gate_is_open(region, queue):
                job = job._replace(regions=tuple(sorted((*job.regions, region))))
            elif self.net.regions[region]["when_full"] == "wait":
                return self.gates[region].append((job, queue))
            else:
                self.counts[region, "loss"] += 1
                return self.exit(job, "loss", has_entered)
        self.knock(job._replace(begun=False), queue, has_entered)

    def knock(self, job, queue, has_entered):
        rules = self.net.queues[queue]
        self.count(queue, job, "offered")
        victim = self.victim(job, queue) if self.is_full(queue) else None
        if self.is_full(queue) and victim is None:
            return self.divert(job, queue, "loss", has_entered)
        balks = last_holds(self.net.key(queue, job, "balking", [0]), len(self.jobs(queue)))
        if self.choose([(True, balks), (False, 1 - balks)]):
            return self.divert(job, queue, "balking", has_entered)
        pushed_out = victim[0].pop(victim[1]) if victim else None
        line = self.lines[queue]
        line.insert(0 if rules.get("discipline") == "lcfs" else len(line), job)
        self.dispatch(queue)
        if pushed_out:
            self.divert(pushed_out, queue, "loss")

    def victim(self, job, queue):
        """A list, and the index in it of the job that is pushed out."""
        rules = self.net.queues[queue]
        if rules.get("when_full") != "push_out":
            return None
        found = [(own.kind, True, index, self.lines[queue]) for index, own in enumerate(self.lines[queue])]
        has_no_line = rules["capacity"] <= max(self.net.shifts(queue))
        if (rules.get("discipline") == "preemptive_priority" or has_no_line) and "service_batch" not in rules:
            found += [(s.working[0].kind, False, 0, s.working) for s in self.servers[queue] if s.working and not s.down]
        weakest = max(found, key=lambda own: own[:3], default=(0,))
        return (weakest[3], weakest[2]) if weakest[0] > job.kind else None

    def count(self, queue, job, what):
        self.counts[self.net.queues[queue]["name"], job.kind, what] += 1

    def divert(self, job, queue, why, has_entered=True):
        self.count(queue, job, why)
        key = {"loss": "on_drop", "balking": "on_balk", "abandonment": "on_abandon"}[why]
        job, target = self.route(job, self.net.key(queue, job, key, {}))
        if target is None:
            self.exit(job, why, has_entered)
        else:
            self.send(job, target, has_entered)

    def on_shift(self, queue):
        shifts = self.net.shifts(queue)
        return shifts[self.part * len(shifts) // self.net.parts]

    def occupied(self, queue):
        return sum(bool(server.down or server.working or server.blocked) for server in self.servers[queue])

    def dispatch(self, queue, in_batches=False):
        """Under processor sharing, the jobs stay in the line."""
        rules, line = self.net.queues[queue], self.lines[queue]
        discipline = rules.get("discipline", "fcfs")
        if discipline in ("priority", "preemptive_priority", "ps"):
            line.sort(key=lambda job: job.kind)
        if discipline == "ps" or ("service_batch" in rules and not in_batches):
            return
        batch = rules.get("service_batch", {"min": 1, "max": 1})
        while len(line) >= batch["min"] and self.occupied(queue) < self.on_shift(queue):
            self.servers[queue].append(Server(working=[job._replace(begun=True) for job in line[: batch["max"]]]))
            del line[: batch["max"]]
        at_work = [server for server in self.servers[queue] if server.working and not server.down]
        if discipline == "preemptive_priority" and line and at_work and self.on_shift(queue):
            weakest = max(at_work, key=lambda server: server.working[0].kind)
            if weakest.working[0].kind > line[0].kind:
                line[0], weakest.working[0] = weakest.working[0], line[0]._replace(begun=True)
                self.dispatch(queue)

    def move_on(self, job, queue, target, served):
        self.count(queue, served, "throughput")
        self.dispatch(queue)
        if target is None:
            self.exit(job, "throughput")
        else:
            self.send(job, target)

    def finish(self, queue, jobs, server=None):
        """The service of `jobs`, which is the list that holds them, ends."""
        for _ in range(len(jobs) if server else 1):
            served = jobs[0]
            keys = [self.net.key(queue, served, key) for key in ("routing_rule", "choices")]
            job, target = self.route(served, self.net.key(queue, served, "routing", {}), *keys, leaving=queue)
            waits_outside = target is not None and any(
                self.net.regions[region]["when_full"] == "wait" and region not in job.regions
                for region in self.net.regions_of[target]
            )
            is_blocked = target not in (None, queue) and self.blocks(target) and not waits_outside
            del jobs[0]
            if is_blocked:
                server.blocked.append((served, target, len(self.entrants(target)), job.kind))
            else:
                self.move_on(job, queue, target, served)

    def entrants(self, target):
        found = [(own, queue, s) for queue, servers in enumerate(self.servers) for s in servers for own in s.blocked]
        return sorted((entry for entry in found if entry[0][1] == target), key=lambda entry: entry[0][2])

    def step_in(self):
        """Lets one job that is blocked, or else one at a gate, take some room."""
        for target in range(len(self.lines)):
            if not self.is_full(target) and (entrants := self.entrants(target)):
                for rank, (own, _, server) in enumerate(entrants):
                    server.blocked[server.blocked.index(own)] = (*own[:2], rank - 1, own[3])
                (served, _, _, kind), queue, server = entrants[0]
                server.blocked.remove((served, target, -1, kind))
                self.move_on(served._replace(kind=kind), queue, target, served)
                return True
        for region, gate in enumerate(self.gates):
            if gate and self.gate_is_open(region, gate[0][1]):
                job, queue = gate.pop(0)
                self.send(job._replace(regions=tuple(sorted((*job.regions, region)))), queue)
                return True
        return False

    def settle(self):
        while self.step_in():
            pass
        for queue in range(len(self.lines)):
            self.dispatch(queue, in_batches=True)

    def arrive(self, queue, kind):
        sizes = self.net.key(queue, Job(kind, (), False), "arrival_batch", 1)
        sizes = [(sizes, 1)] if isinstance(sizes, int) else zip(sizes["values"], sizes["probabilities"], strict=True)
        for _ in range(self.choose(sizes)):
            self.counts["system", "offered"] += 1
            self.send(Job(kind, (), False), queue, has_entered=False)

    def sharing(self, queue):
        """The servers that work for the jobs under processor sharing."""
        return min(len(self.lines[queue]), max(0, self.on_shift(queue) - len(self.servers[queue])))

    def moves(self):
        """Each rate, with what happens to another play of this state."""
        for queue, rules in enumerate(self.net.queues):
            for kind in range(len(self.net.classes)):
                if law := self.net.key(queue, Job(kind, (), False), "arrival"):
                    rates = law.get("rates") or [law["rate"]]
                    yield rates[self.part * len(rates) // self.net.parts], (Play.arrive, queue, kind)
            speed = last_holds(rules.get("speed", [1]), max(len(self.jobs(queue)) - 1, 0))
            is_shared = rules.get("discipline") == "ps"
            for index, job in enumerate(self.lines[queue]):
                if is_shared:
                    rate = self.net.key(queue, job, "service")["rate"] * self.sharing(queue) / len(self.lines[queue])
                    yield rate * speed, (Play.finish_shared, queue, index)
                elif (law := self.net.key(queue, job, "patience")) and not job.begun:
                    yield law["rate"], (Play.abandon, queue, index)
            for index, server in enumerate(self.servers[queue]):
                if server.working and not server.down:
                    rate = self.net.key(queue, server.working[0], "service")["rate"]
                    yield rate * speed, (Play.finish_at, queue, index)
            yield from self.breakdowns(queue)

    def breakdowns(self, queue):
        if not (laws := self.net.queues[queue].get("breakdown")):
            return
        always = laws["clock"] == "always"
        for index, server in enumerate(self.servers[queue]):
            if server.down or always or server.working:
                yield laws["repair" if server.down else "up"]["rate"], (Play.flip, queue, index)
        free = max(0, self.on_shift(queue) - self.occupied(queue))
        is_shared = self.net.queues[queue].get("discipline") == "ps"
        yield laws["up"]["rate"] * (free if always else self.sharing(queue) * is_shared), (Play.flip, queue, None)

    def finish_at(self, queue, index):
        server = self.servers[queue][index]
        self.finish(queue, server.working, server)

    def finish_shared(self, queue, index):
        self.lines[queue].insert(0, self.lines[queue].pop(index))
        self.finish(queue, self.lines[queue])

    def abandon(self, queue, index):
        self.divert(self.lines[queue].pop(index), queue, "abandonment")

    def flip(self, queue, index):
        if index is None:
            self.servers[queue].append(Server(down=True))
        else:
            self.servers[queue][index].down ^= True

    def start(self):
        for queue in range(len(self.lines)):
            for kind in range(len(self.net.classes)):
                for _ in range(self.net.key(queue, Job(kind, (), False), "initial", 0)):
                    self.send(Job(kind, (), False), queue)

    def levels(self):
        """What is integrated over time."""
        levels = Counter()
        for queue, rules in enumerate(self.net.queues):
            name, is_shared = rules["name"], rules.get("discipline") == "ps"
            share = self.sharing(queue) / max(len(self.lines[queue]), 1) * is_shared
            for job in self.jobs(queue):
                levels[name, job.kind, "number"] += 1
            for job in self.lines[queue]:
                levels[name, job.kind, "waiting"] += 1 - share
                levels[name, job.kind, "busy"] += share
            for server in self.servers[queue]:
                levels[name, "down"] += server.down
                for job in server.working:
                    levels[name, job.kind, "waiting" if server.down else "busy"] += (
                        1 if server.down else 1 / len(server.working)
                    )
                for job, *_ in server.blocked:
                    levels[name, job.kind, "blocked"] += 1
            present = max(self.on_shift(queue), self.occupied(queue))
            levels[name, "servers"] += 1 if present == INFINITE else present
            levels[name, "over one"] += len(self.jobs(queue)) > 1
            levels["system", "number"] += len(self.jobs(queue))
        for region, gate in enumerate(self.gates):
            levels[region, "number"] = self.inside(region)
            levels[region, "waiting"] = len(gate)
            levels["system", "number"] += len(gate)
        return levels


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
        self.explore(most_states)

    def key(self, queue, job, key, default=None):
        rules = self.queues[queue]
        return rules.get("classes", {}).get(self.classes[job.kind], {}).get(key, rules.get(key, default))

    def shifts(self, queue):
        servers = self.queues[queue].get("servers", 1)
        return servers if isinstance(servers, list) else [INFINITE if servers == "infinite" else servers]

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
        empty = (((),) * len(self.queues),) * 2 + (((),) * len(self.regions),)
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
                add(f"{prefix}.utilization", total["busy"], totals[name, "servers"])
                add(f"{prefix}.balking", total["balking"], total["offered"])
                # A slot counts a job that is pushed out or gives up where it arrived.
                pushes_out = rules.get("when_full") == "push_out"
                if by_littles_law or not pushes_out:
                    add(f"{prefix}.loss", total["loss"], total["offered"])
                if by_littles_law:
                    add(f"{prefix}.abandonment", total["abandonment"], total["offered"])
                if by_littles_law and total["abandonment"] == 0 and not pushes_out:
                    add(f"{prefix}.response", total["number"], total["throughput"])
                    add(f"{prefix}.wait", total["waiting"], total["throughput"])
            if f"{name}.number" in values:
                add(f"{name}.down", totals[name, "down"], totals[name, "servers"])
                add(f"{name}.number.gt1", totals[name, "over one"], len(queues))
        for region, rules in enumerate(self.regions):
            number, waiting, departures = (totals[region, what] for what in ("number", "waiting", "departures"))
            add(f"{rules['name']}.number", number)
            add(f"{rules['name']}.waiting", waiting)
            add(f"{rules['name']}.throughput", departures)
            add(f"{rules['name']}.loss", totals[region, "loss"], totals[region, "offered"])
            add(f"{rules['name']}.wait", waiting, departures * by_littles_law)
            add(f"{rules['name']}.response", number + waiting, departures * by_littles_law)
        add("system.number", totals["system", "number"])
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
