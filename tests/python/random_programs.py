"""Seeded random process models that use the whole language together, with many ties in time.

A program grows from templates, in which `$x` stands for a random piece of the kind x. Values stay small, and only
arithmetic that is exact or correctly rounded is used, so two right implementations print the same digits.
"""

import random
import re

PERIOD = 6
UNTIL = 24
WORKERS = 4
SHARE_WITH_A_FAULT = 0.2
DEEPEST_EXPRESSION = 3
DEEPEST_BLOCK = 2


def pieces(text):
    return [piece.strip() for piece in re.split(r"\n|;;", text) if piece.strip()]


# A piece that begins with ! draws, waits, reads the clock or changes something, so it may not be in a condition.
ATOMS = {
    "i": pieces("0;; 1;; 2;; 3;; 7;; -4;; a;; b;; a;; count;; limit;; len(xs);; len(shared);; part.size;; board.size"),
    "f": pieces("0.5;; 0.1;; 2.0;; -1.25;; 1e-3;; x;; x;; part.weight;; pace"),
    "b": pieces("True;; False;; flag;; a > b;; count % 2 == 0"),
    "l": pieces("xs;; shared;; part.marks;; sizes;; [3, 1, 2];; [a, b]"),
    "s": pieces("'red';; 'Blue sky';; '';; part.label"),
    "d": pieces("table;; {1: 2, 0: a}"),
}
EXPRESSIONS = {
    "i": pieces("""
        ($i + $i);; ($i - $i);; ($i * $i % 101);; ($i // (abs($i) + 1));; ($i % -5);; (-$i);; (~$i);; (($i % 5) ** 2)
        ($i & $i);; ($i | $i);; ($i ^ $i);; ($i << 2);; ($i >> 1);; ($b + $b);; ($i if $b else $i);; ($i or $i)
        ($i and $i);; min($i, $i);; max($i, $i, $i);; max($l, default=$i);; min($l + [0], key=lambda k: (k % 3, -k))
        sum($l);; sum(k * $i % 7 for k in $l if $b);; len($l);; len($s);; len($d);; int($f);; round($f);; int($b)
        round($i, -1);; divmod($i, 3)[$b];; pow($i % 4, 3);; math.floor($f);; ceil($f);; math.trunc($f)
        math.gcd($i, $i);; math.comb($i % 8, 2);; math.factorial($i % 5);; math.prod(k % 3 for k in $l[:4])
        ($l + [$i])[-1];; ($i, $i, $i)[$i % 3];; $l.count($i);; ($l + [2]).index(2);; $d.get($i % 4, $i)
        sum($d.values());; next(iter($l), $i);; next((k for k in $l if k > $i), -1);; range(2, 40, 3)[$i % 9]
        (lambda k, j=$i: k - j)($i);; triangle($i % 6);; total(*$l);; total($i, $i, scale=$i % 3);; part.grown(by=$i)
        [lambda: k for k in range(3)][0]();; int(str($i));; Key($i, $i).first;; max(Key($i, 1), Key($i, 2)).second
        $R.busy;; $R.waiting;; $Q.number;; len($Q);; sum($Q.items);; min($R.capacity, 5);; int(gauge.value)
        !poisson(1.5);; !choice([$i, $i, 5]);; !choice(range(4));; !choice((1, 2, 3), weights=[1, 0, 2]);; !ticket()
        !by_period([4, 5, 6]);; !slowly($i);; !int(now());; !table.setdefault($i % 4, 9);; !table.pop($i % 4, 0)
    """),
    "f": pieces("""
        ($f + $f);; ($f - $i);; ($f * $f);; ($i / 4);; ($f / (abs($f) + 1));; ($f % 1.5);; ($f // 0.25);; ($i % -0.75)
        float($i);; abs($f);; (-$f);; min($f, $f);; max($f, $i);; round($f, 1);; round($f, 2);; math.sqrt(abs($f))
        math.fabs($f);; math.fmod($f, 2);; math.copysign($f, $i);; math.fsum([$f, $f, 0.1]);; ($f if $b else $i)
        sum(k / 4 for k in $l);; 2 ** -($i % 3);; min(math.inf, $f);; math.pi;; gauge.value;; divmod($f, 2)[1]
        !now();; !$D
    """),
    "b": pieces("""
        ($i < $i);; ($i <= $f);; ($f > $f);; ($i == $i);; ($i != $f);; ($i < $i <= $i);; (not $b);; (not $l)
        ($b and $b);; ($b or $b);; ($i in $l);; ($i not in $d);; ($i in range(0, 9, 2));; ($s in $s);; ($s < $s)
        ($l == $l);; ($l < $l);; (($i, $f) >= ($i, $f));; ($d == $d);; (xs is shared);; ($d.get(1) is None)
        any(k > $i for k in $l);; all([k % 2 for k in $l]);; bool($s);; bool($Q);; isinstance($f, float)
        isinstance($b, (int, str));; isinstance(part, Part);; (part == board);; (Key($i, 0) < Key($i, $i))
        $s.startswith('r');; $s.endswith($s);; math.isclose($f, $f);; math.isfinite($f);; ($R is $R)
        any(p.done for p in started);; !bernoulli(0.5);; !bernoulli(p=0.2)
    """),
    "l": pieces("""
        [$i, $i];; ($l + $l)[:6];; ([$i] * ($i % 3));; $l[1:];; $l[::-1];; $l[$i:$i];; $l[-3::2];; $l.copy()
        [*$l[:3], $i];; sorted($l);; sorted($l, key=lambda k: k % 3, reverse=$b);; sorted($l, key=abs)
        list(reversed($l));; list(range($i % 4));; list(range(5, $i % 5, -2));; [k + $i for k in $l]
        [k for k in $l if $b];; [k - j for k in $l[:2] for j in range(k % 3)];; [k * j % 9 for k, j in enumerate($l, 1)]
        [k - j for k, j in zip($l, $l)];; list(map(abs, $l));; list(map(lambda k, j: k + j, $l, $l))
        list(filter(None, $l));; list(filter(lambda k: k % 2, $l));; list($d);; [k + j for k, j in $d.copy().items()]
        list(tuple($l));; list($Q.items)[:5];; !sorted($l[:3], key=slowly)
    """),
    "s": pieces("""
        ($s + $s);; str($i);; str($f);; repr($s);; str($l);; $s.upper();; $s.lower();; $s.strip();; $s[1:3];; ($s * 2)
        $s.replace('e', 'o');; '-'.join(str(k) for k in $l);; '/'.join($s.split());; ($s if $b else $s)
        f'{a:03d}|{x:.2f}|{flag}';; f'{x:8.3e} {b:+} {part.label!r:>9}';; f'{x:g} {x:.1%} {count * 1000:,} {a=}'
        f'{part.label:*^{limit + 6}}{x}'
    """),
    "d": pieces("{k % 4: $i for k in $l};; dict(zip(range(3), $l));; $d.copy();; dict($d);; {$i: $i, $i: $i}"),
}
# These kinds have no simpler forms to fall back on.
OTHER_PIECES = {
    "D": pieces("""
        exponential(mean=1);; exponential(rate=abs(a) + 1);; uniform(min=0, max=2);; deterministic(value=0.5)
        erlang(k=2, mean=1);; gamma(mean=1, sd=0.5);; gamma(shape=0.5, scale=1);; lognormal(mean=1, scv=2)
        normal(mean=1, sd=1);; weibull(shape=2, mean=1);; pareto(shape=5, scale=0.5);; triangular(min=0, mode=1, max=2)
        hyperexponential(mean=1, scv=3);; coxian(rates=[2, 3], probabilities=[0.5]);; empirical(values=[0.5, 1, 2])
        phase_type(initial=[1, 0], rates=[[-2, 1], [0, -3]]);; mmpp(rates=[1, 4], switching=[1, 1]);; talk()
        map(d0=[[-3, 1], [1, -2]], d1=[[2, 0], [0, 1]]);; next_arrival([1, 0, 3])
    """),
    "t": pieces("0;; 0.5;; 1;; 1;; 2;; 0.1;; 0.2;; 0.3;; 1.5;; choice([0, 0.5, 1]);; $i % 3;; pace;; $D"),
    "w": pieces("0;; 0;; $t;; $t;; $t;; 3;; None"),
    "R": pieces("desk;; desk;; crane;; crane;; pool[0];; pool[1];; pool[a % 2];; staff['nurse'];; site.gate"),
    "r": pieces("$R;; $R;; $R;; pool;; [$R, $R];; ($R, $R, $R)"),
    "u": pieces("1;; 1;; 1;; 2"),
    "k": pieces("0;; 1;; 2;; -1;; 0.5;; $i % 3"),
    "Q": pieces("belt;; bins[0];; bins[b % 2]"),
    "P": pieces("started[$i % len(started)];; started[-1];; started[-1]"),
    "v": pieces("$i;; $i;; $f;; $b;; $l;; $s;; $d;; part;; ($i, $s);; ($f,);; None;; Key($i, $i);; range($i)"),
}
# `$B` is a block, `$X` may leave a loop, and `$W` is a later worker, so that no worker starts itself.
STATEMENTS = pieces(r"""
    a = $i % 23;; b = $i % 17 - 8;; a, b = b, a;; a = b = $i % 9;; a += $i; a %= 31;; x = $f % 8;; x *= 0.5
    flag = $b;; count = (count + $i) % 50;; xs = [k % 20 for k in $l[:6]];; xs = shared;; a, *xs = [$i % 9, 4, 5]
    (a, b), x = divmod($i % 40, 7), 0.25;; b: int = $i % 5;; xs += [$i % 9]; del xs[:-5];; xs[1:3] = [$i % 9]
    shared.append($i % 30); del shared[:-6];; shared.insert($i, 4); shared.pop();; shared.sort(key=lambda k: -k % 5)
    shared.reverse();; shared.extend(range(2)); del shared[6:];; xs.clear();; table[$i % 4] = $i % 50
    table.update({2: $i % 9});; table[0] = table.get(0, 0) + 1;; part.size = $i % 11;; board.size += 1
    part.marks.append(b); del part.marks[:-3];; part = Part($i % 7, label=$s[:6]);; part = board;; pass
    assert $b or True, 'never';; print($v);; print($v, $v);; print($v, $v, sep='|');; print(now(), $v)
    if shared:\n shared[$i % 1] -= 1\n shared.remove(shared[-1])
    if table:\n print(table.popitem(), list(table.keys()))
    if 1 in table:\n table[1] += 2\n print(table)\n del table[1]
    if (found := $i) > 2:\n print(found)
    if $b:\n $B;; if $b:\n $B\nelse:\n $B;; if $b:\n $B\nelif $b:\n $B\nelse:\n $B
    if $b and bernoulli(0.3):\n return $i % 99
    for item in $l[:3]:\n print(item)\n $X\n $B;; for _ in range(2):\n $B\n $X\nelse:\n $B
    for place, (key, entry) in enumerate(sorted(table.items())[:2]):\n print(place, key, entry)\n $B
    turns$N = 0\nwhile turns$N < 2:\n turns$N += 1\n $X\n $B\nelse:\n print('no break')
    def add(by=$i % 5, *, twice=False):\n nonlocal a\n a = (a + by * (1 + twice)) % 19\n delay($t)\nadd(twice=$b)
    delay($t);; delay($t);; print(delay($t), now());; print([delay(k % 2) for k in $l[:2]])
    print(sum(slowly(k) for k in $l[:2]));; seen.add($f);; seen.add($b);; site.done.add($i);; gauge.value = $i % 9
    gauge.value += 0.5;; $R.capacity = choice([0, 1, 2, 2, 3, 3]);; $R.capacity = by_period([2, 1, 3])
    $R.capacity = math.inf if $b else 2;; print($Q.put($i % 9, within=$w), now());; print($Q.get(within=$w), now())
    $Q.put(a, $t);; print($Q.get(0), $Q.items, $Q.capacity)
    with use($r):\n delay($t);; with use($r, rank=$k):\n print(delay($t), now())\n $B
    with use(crane, units=$u, rank=$k):\n print(delay($t + 1), now())
    with use($r, $u, $k) as got:\n print(got.busy, got.waiting)\n $B\n delay($t)
    with use($R), use($r, rank=$k):\n delay($t);; for _ in range(2):\n with use($r, rank=$k):\n  delay($t)\n  $X
    visit($r, $u, $k, $w, $t);; visit($r, 1, $k, $w, $t);; visit(crane, 2, $k, $w, 2)
    held$N = seize($r, rank=$k, within=$w)\nif held$N:\n delay($t)\n print(held$N.waiting)\n release(held$N)
    if seize(crane, 1, $k, 1):\n more = seize(crane, 1, $k, $t)\n delay($t)\n release(crane, 2 if more else 1)
    if seize(own := Resource(1), within=0):\n release(own)
    remember(start($W, $i % 9));; remember(start($W, b, 2));; remember(start(lambda: slowly($i)))
    remember(start(visit, $r, $u, $k, $w, $t));; remember(start(slowly, a, arrivals=$b))
    child = start($W, a)\nprint(wait_for(child, within=$w) is child, child.done, child.result, now())
    race([start($W, 1), start(visit, $r, 1, $k, None, $t)], $w)
    print(wait_for(started[-2:], within=$t) is None);; interrupt($P);; interrupt($P);; cancel($P)
    idle = start(lambda: delay(math.inf))\ndelay($t)\ninterrupt(idle)\nprint(wait_for(idle, 1) and idle.result)
    print(wait_until(lambda: $C, within=$w), now());; print(wait_until(lambda: $C or $C, $t), now())
    before = count\nprint(wait_until(lambda: count != before, within=3), count, now())
    print(wait_until(lambda: $R.busy == 0 and len($Q) < 2, within=2), now())
""")
FAULTS = pieces(r"""
    print(xs[len(xs)]);; print(table[99]);; print($i // 0);; print($f / (a - a));; delay(-1);; delay(math.nan)
    release(Resource(1));; [].pop();; shared.remove(999);; assert a > 999, 'too small';; print(max([]));; a, b = [1]
    print([None][0].size);; print([$i, 'one'][1] + 1);; print(math.sqrt(-1 - abs(a)));; seen.add(math.inf)
    start(lambda: seize(Resource(1)));; belt.get(within=-1);; desk.capacity = -1;; print(int(math.inf))
    print(choice(xs[:0]));; print(exponential(mean=-1 - abs(a)));; [Key(1, 2)][0].first = 3;; print(int('one'))
    for key in (grown := {0: 0}):\n grown[key + 1] = 0;; [triangle][0](1, 2);; print(sorted([1, None]))
    if a > 999:\n never = 1\nprint(never);; print(next(iter([])));; seize(desk, units=a - a)
""")

TOP = '''"""A random model."""
import math
from dataclasses import dataclass, field
from math import ceil
from steadysim.model import *

limit = parameter({limit})
pace = parameter(0.25)
sizes = list(range(limit))
talk = distribution()

@dataclass
class Part:
    size: int
    weight: float = 1.5
    label: str = "part"
    marks: list[int] = field(default_factory=list)

    def __post_init__(self):
        self.weight += self.size / 8

    def grown(self, by=1):
        return self.size + by

@dataclass(order=True, frozen=True)
class Key:
    first: int
    second: int

@dataclass(eq=False)
class Site:
    gate: Resource
    done: Tally

desk = {resources[0]}
crane = Resource({limit}, preemptive=True, passing={passing})
pool = [{resources[1]}, {resources[2]}]
staff = {{"nurse": {resources[3]}, "same": desk}}
site = Site({resources[4]}, Tally())
belt: Store[int] = Store({limit})
bins = (Store(), Store(capacity=1))
seen = Tally()
gauge = Level(1)
board = Part(poisson(2))
shared = [5, 2]
table = {{1: 1}}
count = 0
belt.put(7)

def triangle(n):
    return n + triangle(n - 1) if n else 0

def total(*values, scale=1):
    return scale * sum(values)

def counter():
    last = 0
    def step():
        nonlocal last
        last = (last + 1) % 10
        return last
    return step

ticket = counter()

def slowly(value):
    delay(value % 2 / 2)
    return value

def visit(where, units, rank, patience, time):
    got = seize(where, units=units, rank=rank, within=patience)
    if got is not None:
        for _ in range(units):
            print("left", delay(time), now())
            release(got)
    return got is None

def race(runners, patience):
    first = wait_for(runners, patience)
    print(first and runners.index(first))
    for runner in runners:
        cancel(runner)

def remember(process):
    started.append(process)
    del started[:-5]

def source(worker, gaps):
    while True:
        remember(start(worker, ticket()))
        delay(choice(gaps))

started = [start(slowly, 1)]
'''
WORKER = """
def worker{number}(a, b=1):
    global count
    x, flag, xs, part = 0.75, a > 4, [a, 2], Part(b)
{body}
    return a
"""


class Writer:
    def __init__(self, seed):
        self.random, self.worker, self.names = random.Random(seed), 0, 0

    def expression(self, kind, depth, is_pure):
        if kind == "C":
            kind, is_pure = "b", True
        if kind == "W":
            later = [f"worker{number}" for number in range(self.worker + 1, WORKERS)]
            return self.random.choice([*later, "total"])
        is_atom = depth >= DEEPEST_EXPRESSION or self.random.random() < 0.2 + 0.2 * depth
        options = OTHER_PIECES.get(kind) or (ATOMS if is_atom else EXPRESSIONS)[kind]
        piece = self.random.choice([own for own in options if not (is_pure and own.startswith("!"))])
        return self.filled(piece.lstrip("!"), depth + 1, is_pure)

    def filled(self, template, depth=0, is_pure=False):
        return re.sub(r"\$(\w)", lambda found: self.expression(found[1], depth, is_pure), template)

    def statement(self, template, depth):
        self.names += 1
        template = template.replace("$N", str(self.names))
        for line in template.split(r"\n"):
            indent = "    " * (len(line) - len(line.lstrip()))
            if line.strip() == "$B":
                yield from (indent + inner for inner in self.block(self.random.randint(1, 2), depth + 1))
            elif line.strip() == "$X":
                yield indent + self.filled(f"if $b: {self.random.choice(['break', 'continue'])}")
            else:
                yield indent + self.filled(line.strip())

    def block(self, length, depth):
        options = [own for own in STATEMENTS if depth < DEEPEST_BLOCK or "$B" not in own]
        return [line for _ in range(length) for line in self.statement(self.random.choice(options), depth)]

    def resource(self):
        preemptive, passing = self.random.random() < 0.4, self.random.random() < 0.3
        return f"Resource({self.random.randint(1, 3)}, preemptive={preemptive}, passing={passing})"

    def program(self):
        pick = self.random.choice
        text = TOP.format(
            limit=pick([2, 3]), passing=pick([False, True]), resources=[self.resource() for _ in range(5)]
        )
        faulty = self.random.randrange(WORKERS) if self.random.random() < SHARE_WITH_A_FAULT else None
        for self.worker in range(WORKERS):
            lines = self.block(self.random.randint(4, 9), 0)
            if self.worker == faulty:
                fault = ["    " + line for line in self.statement(pick(FAULTS), 0)]
                lines += [f"if now() > {self.random.randrange(UNTIL // 2)}:", *fault]
            text += WORKER.format(number=self.worker, body="\n".join("    " + line for line in lines))
        for number in range(WORKERS):
            gaps = pick([[1], [2], [1, 2, 3], [0, 0.5, 4], [0.3, 2.7], [1.5, 0.1]])
            text += f"\nstart(source, worker{number}, {gaps}, arrivals={pick([True, True, False])})"
        return text + "\n"


def program(seed):
    return Writer(seed).program()


def config(seed):
    inputs = {"talk": {"dist": "gamma", "mean": 1.0, "sd": 0.5}}
    model = {"kind": "process", "source": program(seed), "period": PERIOD, "inputs": inputs}
    return {"model": model, "parameters": {"pace": [0.25, 0.7][seed % 2]}}
