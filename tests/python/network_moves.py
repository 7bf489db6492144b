"""One move of a small network's Markov chain, by the rules in docs/networks.md. It shares no code with the program.

A move is played once for each way that its random choices can fall. Jobs have no identity: a job is its class, the
regions that it is in, whether its service has begun and in which phase it is, and for a task, its family.
"""

from collections import Counter, namedtuple

Job = namedtuple("Job", "kind regions begun phase family", defaults=(0, -1))
INFINITE = float("inf")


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
        # By queue and class, the phase of the arrivals; those that have paused; and the forked jobs.
        self.phases, self.paused, self.families = dict(state[3]), list(state[4]), dict(state[5])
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
        rest = tuple(sorted(self.phases.items())), tuple(self.paused), tuple(sorted(self.families.items()))
        return tuple(map(tuple, self.lines)), servers, tuple(map(tuple, self.gates)), *rest

    def held(self, queue):
        """With the blocked ones, wherever those count."""
        held = [job for server in self.servers[queue] for job in server.working + [own[0] for own in server.blocked]]
        return self.lines[queue] + held

    def jobs(self, queue):
        """Those that take room."""
        if not self.net.blocks_at_destination:
            return self.held(queue)
        return self.lines[queue] + [job for server in self.servers[queue] for job in server.working]

    def at_the_door(self, queue):
        """The classes of the blocked jobs that count here, though another station holds them."""
        return [own[3] for own, _, _ in self.entrants(queue)] if self.net.blocks_at_destination else []

    def is_full(self, queue):
        return len(self.jobs(queue)) >= self.net.queues[queue].get("capacity", INFINITE)

    def blocks(self, queue):
        return self.net.queues[queue].get("when_full") in ("block", "pause") and self.is_full(queue)

    def inside(self, region):
        """The classes of its jobs."""
        at_gates = [job for gate in self.gates for job, _ in gate]
        jobs = at_gates + [job for queue in range(len(self.lines)) for job in self.held(queue)]
        return [job.kind for job in jobs if region in job.regions]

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

    def gate_is_open(self, region, job, queue):
        inside, own = self.inside(region), self.net.admission(region, job.kind)
        places = sum(self.net.admission(region, kind)["size"] for kind in [*inside, job.kind])
        fits = places <= self.net.regions[region]["capacity"] and inside.count(job.kind) < own["capacity"]
        return fits and not (own["when_full"] == "wait" and self.blocks(queue))

    def next_in(self, region):
        """The place in its line of the job that can get in, or None."""
        rules, gate = self.net.regions[region], self.gates[region]
        ready = [index for index, (job, queue) in enumerate(gate) if self.gate_is_open(region, job, queue)]
        if not self.net.lets_pass(region):
            return 0 if 0 in ready else None
        return min(ready, key=lambda index: gate[index][0].kind * rules.get("by_priority", False), default=None)

    def send(self, job, queue, has_entered=True):
        if kind := self.net.queues[queue].get("kind"):
            return {"fork": self.fork, "join": self.join}[kind](job, queue)
        wanted = self.net.regions_of[queue]
        job = self.leave_regions(job, wanted)
        for region in (region for region in wanted if region not in job.regions):
            self.counts[region, "offered"] += 1
            has_turn = not self.gates[region] or (self.net.lets_pass(region) and self.next_in(region) is None)
            if has_turn and self.gate_is_open(region, job, queue):
                job = job._replace(regions=tuple(sorted((*job.regions, region))))
            elif self.net.admission(region, job.kind)["when_full"] == "wait":
                return self.gates[region].append((job, queue))
            else:
                self.counts[region, "loss"] += 1
                return self.exit(job, "loss", has_entered)
        self.knock(job._replace(begun=False, phase=0), queue, has_entered)

    def draw_count(self, count):
        ways = [(count, 1)] if isinstance(count, int) else zip(count["values"], count["probabilities"], strict=True)
        return self.choose(ways)

    def fork(self, job, queue):
        """A family has its tasks that are out, those that wait at the join, and whether the job has gone on."""
        rules = self.net.queues[queue]
        routes = range(len(rules["routing"]))
        copies = [self.net.copies[name] for name in rules["routing"]]
        # A branch is a route and the queues that its tasks may go to. Under `choose` each copy is one.
        taken = [(route, copies[route]) for route in routes]
        if "choose" in rules:
            taken = [(route, [own]) for route in routes for own in copies[route]]
            for _ in range(len(taken) - self.draw_count(rules["choose"])):
                taken.remove(self.choose([(branch, 1 / len(taken)) for branch in taken]))
        chances, counts = (rules.get(key, [1 for _ in routes]) for key in ("chances", "tasks"))
        taken = [own for own in taken if self.choose([(True, chances[own[0]]), (False, 1 - chances[own[0]])])]
        tasks = [queues for route, queues in taken for _ in range(self.draw_count(counts[route]))]
        family = min(set(range(len(self.families) + 1)) - set(self.families))
        self.families[family] = (max(len(tasks), 1), 0, False)
        for queues in tasks or [self.net.copies["join"]]:
            self.send(job._replace(family=family), self.choose([(own, 1 / len(queues)) for own in queues]))

    def join(self, task, queue):
        rules = self.net.queues[queue]
        out, waiting, has_gone = self.families.pop(task.family)
        goes = not has_gone and (out == 1 or waiting + 1 == rules.get("quorum"))
        self.counts["join", "tasks"] += 1
        if out > 1:
            self.families[task.family] = (out - 1, 0, True) if goes or has_gone else (out - 1, waiting + 1, False)
        if goes:
            self.counts["join", "jobs"] += 1
            self.send(*self.route(task._replace(family=-1), rules["routing"]))

    def begin(self, job, queue):
        """A service that depends on the load keeps the number of its law as its phase."""
        laws = self.net.key(queue, job, "service_by_load")
        if laws and not job.begun:
            job = job._replace(phase=min(len(self.jobs(queue)), len(laws)) - 1)
        return job._replace(begun=True)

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
        if initial := self.net.key(queue, job, "service", {}).get("initial"):
            job = job._replace(phase=self.choose(enumerate(initial)))
        line.insert(0 if rules.get("discipline") == "lcfs" else len(line), job)
        if rules.get("discipline") == "ps":
            line[-1] = self.begin(job, queue)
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

    def count(self, queue, job, what, jobs=1):
        self.counts[self.net.queues[queue]["name"], job.kind, what] += jobs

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
        if discipline in ("priority", "preemptive_priority", "ps", "random") or rules.get("by_priority"):
            line.sort(key=lambda job: job.kind)
        if discipline == "ps" or ("service_batch" in rules and not in_batches):
            return
        batch = rules.get("service_batch", {"min": 1, "max": 1})
        while len(line) >= batch["min"] and self.occupied(queue) < self.on_shift(queue):
            if discipline == "random":
                equals = [job for job in line if job.kind == line[0].kind or not rules.get("by_priority")]
                line.insert(0, line.pop(self.choose([(index, 1 / len(equals)) for index in range(len(equals))])))
            self.servers[queue].append(Server(working=[self.begin(job, queue) for job in line[: batch["max"]]]))
            del line[: batch["max"]]
        at_work = [server for server in self.servers[queue] if server.working and not server.down]
        if discipline == "preemptive_priority" and line and at_work and self.on_shift(queue):
            weakest = max(at_work, key=lambda server: server.working[0].kind)
            if weakest.working[0].kind > line[0].kind:
                line[0], weakest.working[0] = weakest.working[0], self.begin(line[0], queue)
                self.dispatch(queue)

    def move_on(self, job, queue, target):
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
            job, target = self.route(served, self.routing(queue, served), *keys, leaving=queue)
            waits_outside = target is not None and any(
                self.net.admission(region, job.kind)["when_full"] == "wait" and region not in job.regions
                for region in self.net.regions_of[target]
            )
            is_blocked = target not in (None, queue) and self.blocks(target) and not waits_outside
            del jobs[0]
            self.count(queue, served, "throughput")
            if is_blocked:
                server.blocked.append((served, target, len(self.entrants(target)), job.kind))
                # Where it counts at the station that holds it, it is not through yet.
                self.count(queue, served, "throughput", -(not self.net.blocks_at_destination))
            else:
                self.move_on(job, queue, target)

    def routing(self, queue, served):
        if not (by_load := self.net.key(queue, served, "routing_by_load")):
            return self.net.key(queue, served, "routing", {})
        own = [job.kind for job in self.jobs(queue)] + self.at_the_door(queue)
        by_class = self.net.key(queue, served, "routing_load") == "class"
        return last_holds(by_load, (own.count(served.kind) if by_class else len(self.jobs(queue))) - 1)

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
                self.count(queue, served, "throughput", not self.net.blocks_at_destination)
                self.move_on(served._replace(kind=kind), queue, target)
                return True
        for region, gate in enumerate(self.gates):
            if (index := self.next_in(region)) is not None:
                job, queue = gate.pop(index)
                self.send(job._replace(regions=tuple(sorted((*job.regions, region)))), queue)
                return True
        for queue, kind in self.paused:
            if not self.pauses(queue):
                self.paused.remove((queue, kind))
                self.arrive(queue, kind)
                return True
        return False

    def pauses(self, queue):
        rules = self.net.queues[queue]
        return rules.get("when_full") == "pause" and len(self.held(queue)) >= rules["capacity"]

    def settle(self):
        while self.step_in():
            pass
        for queue in range(len(self.lines)):
            self.dispatch(queue, in_batches=True)

    def change_phase(self, queue, kind, phase, arrives):
        self.phases[queue, kind] = phase
        if not phase:
            del self.phases[queue, kind]
        if arrives:
            self.arrive(queue, kind)

    def arrive(self, queue, kind):
        if self.pauses(queue):
            return self.paused.append((queue, kind))
        for _ in range(self.draw_count(self.net.key(queue, Job(kind, (), False), "arrival_batch", 1))):
            self.counts["system", "offered"] += 1
            self.send(Job(kind, (), False), queue, has_entered=False)

    def sharing(self, queue):
        """The servers that work for the jobs under processor sharing."""
        return min(len(self.lines[queue]), max(0, self.on_shift(queue) - len(self.servers[queue])))

    def shares(self, queue):
        """The part of a server that each job in the line gets. By weight, the largest are capped one after another."""
        rules, line = self.net.queues[queue], self.lines[queue]
        if rules.get("discipline") != "ps":
            return [0 for _ in line]
        kinds = [job.kind for job in line]
        weights = [self.net.key(queue, job, "weight", 1) for job in line]
        if rules.get("sharing") == "by_class":
            weights = [weight / kinds.count(kind) for weight, kind in zip(weights, kinds, strict=True)]
        shares, left, rest = [0 for _ in line], self.sharing(queue), sum(weights)
        for index in sorted(range(len(line)), key=lambda index: -weights[index]):
            shares[index] = min(1, left * weights[index] / rest)
            left, rest = left - shares[index], rest - weights[index]
        return shares

    def arrivals(self, queue, kind):
        law = self.net.key(queue, Job(kind, (), False), "arrival")
        if not law or (queue, kind) in self.paused:
            return
        if law["dist"] == "exponential":
            rates = law.get("rates") or [law["rate"]]
            yield rates[self.part * len(rates) // self.net.parts], (Play.arrive, queue, kind)
            return
        phase = self.phases.get((queue, kind), 0)
        for arrives, key in enumerate(("d0", "d1")):
            for to, rate in enumerate(law[key][phase]):
                yield max(rate, 0), (Play.change_phase, queue, kind, to, arrives)

    def steps(self, queue, job):
        """The rates at which a service goes on to another phase, or to None, its end."""
        if laws := self.net.key(queue, job, "service_by_load"):
            return [(laws[job.phase]["rate"], None)]
        law = self.net.key(queue, job, "service")
        if law["dist"] == "exponential":
            return [(law["rate"], None)]
        rates = law["rates"][job.phase]
        return [(-sum(rates), None), *((rate, to) for to, rate in enumerate(rates) if rate > 0)]

    def moves(self):
        """Each rate, with what happens to another play of this state."""
        for queue, rules in enumerate(self.net.queues):
            for kind in range(len(self.net.classes)):
                yield from self.arrivals(queue, kind)
            speed = last_holds(rules.get("speed", [1]), max(len(self.jobs(queue)) - 1, 0))
            for index, (job, share) in enumerate(zip(self.lines[queue], self.shares(queue), strict=True)):
                if rules.get("discipline") == "ps":
                    for rate, phase in self.steps(queue, job):
                        yield rate * share * speed, (Play.finish_shared, queue, index, phase)
                elif (law := self.net.key(queue, job, "patience")) and not job.begun:
                    yield law["rate"], (Play.abandon, queue, index)
            for index, server in enumerate(self.servers[queue]):
                if server.working and not server.down:
                    for rate, phase in self.steps(queue, server.working[0]):
                        yield rate * speed, (Play.finish_at, queue, index, phase)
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

    def finish_at(self, queue, index, phase):
        server = self.servers[queue][index]
        if phase is not None:
            server.working[0] = server.working[0]._replace(phase=phase)
            return
        self.finish(queue, server.working, server)

    def finish_shared(self, queue, index, phase):
        if phase is not None:
            self.lines[queue][index] = self.lines[queue][index]._replace(phase=phase)
            return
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
            name, at_the_door = rules["name"], self.at_the_door(queue)
            for job in self.jobs(queue):
                levels[name, job.kind, "number"] += 1
            for kind in at_the_door:
                levels.update([(name, kind, "number"), (name, kind, "blocked")])
            for job, share in zip(self.lines[queue], self.shares(queue), strict=True):
                levels[name, job.kind, "waiting"] += 1 - share
                levels[name, job.kind, "busy"] += share
            for server in self.servers[queue]:
                levels[name, "down"] += server.down
                for job in server.working:
                    levels[name, job.kind, "waiting" if server.down else "busy"] += (
                        1 if server.down else 1 / len(server.working)
                    )
                for job, *_ in server.blocked:
                    levels[name, job.kind, "blocked"] += not self.net.blocks_at_destination
            present = max(self.on_shift(queue), self.occupied(queue))
            levels[name, "servers"] += 1 if INFINITE in self.net.shifts(queue) else present
            levels[name, "over one"] += len(self.jobs(queue)) + len(at_the_door) > 1
            levels["system", "number"] += len(self.held(queue))
            levels["system", "tasks"] += sum(job.family >= 0 for job in self.held(queue))
        for _, waiting, has_gone in self.families.values():
            levels.update({("join", "number"): waiting, ("system", "number"): waiting, ("system", "tasks"): waiting})
            levels["fork", "forked"] += not has_gone
        for region, gate in enumerate(self.gates):
            levels[region, "number"] = len(self.inside(region))
            levels.update((region, "of class", kind) for kind in self.inside(region))
            levels[region, "waiting"] = len(gate)
            levels["system", "number"] += len(gate)
        return levels
