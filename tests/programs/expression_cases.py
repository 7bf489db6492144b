"""Prints seeded random expressions with what CPython makes of them, as JSON, for the tests in src/expr/tests.rs.

Usage: expression_cases.py mixed|elementary COUNT

Each case has its `text` and two outcomes. `python` comes from a plain `eval`. `expected` comes from CPython too, but
with every intermediate value checked against the stated limits, and with exp, log and ** rounded to the nearest float
from 50 decimal digits. An outcome is the value's `repr`, "refused", or "limit: " and words of the limit's message.
"""

import ast
import decimal
import functools
import json
import math
import random
import sys
import warnings
from fractions import Fraction

NAMES = {"a": 7, "b": -3, "x": 2.5, "y": -0.1, "yes": True, "xs": [3, -1, 4.5, 0], "label": "fast"}
LARGE_INTEGERS = [2**31, 2**53, 2**53 + 1, 2**62 + 1, 2**63 - 1, 10**15 + 5, 3 * 10**18 + 1, 123456789012345678]
ODD_FLOATS = [0.0, 0.5, 1.5, 2.5, 0.125, 2.675, 25.0, 50.0, 1e16, 1e22, 2.0**53, 2.0**63, 1e308, 1e-300, 5e-324]
MOST_ITEMS = 1_000_000
# A case with a longer list that is within the limit is left out, since it would be slow.
QUICK_ITEMS = 1000

rng = random.Random(29)
decimal.getcontext().prec = 50


def pick(*makers):
    return rng.choice(makers)()


def bracketed(text):
    """Some brackets are left out, so that precedence decides."""
    return f"({text})" if rng.random() < 0.7 else text


def small():
    return str(rng.randint(-4, 6))


def integer(depth, variables):
    def inner():
        return integer(depth - 1, variables)

    if depth <= 0:
        large = rng.choice(["", "-"]) + str(rng.choice(LARGE_INTEGERS))
        return rng.choice([small(), small(), str(rng.randint(-999, 999)), "a", "b", "yes", large, *variables])
    return pick(
        lambda: bracketed(f"{inner()} {rng.choice(['+', '-', '*', '//', '%'])} {inner()}"),
        lambda: bracketed(f"{inner()} {rng.choice(['//', '%'])} {inner()}"),
        lambda: f"({small()}) ** {rng.choice([0, 1, 2, 3, 5, 21, 63, 64, 101])}",
        lambda: f"{rng.choice(['round', 'floor', 'ceil', 'int'])}({number(depth - 1, variables)})",
        lambda: f"round({inner()}, {rng.choice([1, 0, -1, -1, -2, -3, -18, -19, -25])})",
        lambda: f"len({sequence(depth - 1, variables)})",
        inner,
    )


def number(depth, variables):
    def inner():
        # Now and then an operand has the wrong type.
        return (sequence if rng.random() < 0.01 else number)(depth - rng.randint(1, 2), variables)

    if depth <= 0:
        return pick(
            lambda: integer(0, variables),
            lambda: rng.choice(["x", "y", *variables]),
            lambda: repr(round(rng.uniform(-20, 20), rng.randint(0, 4))),
            lambda: repr(rng.uniform(-1, 1) * 10 ** rng.randint(-6, 20)),
            lambda: rng.choice(["", "-"]) + repr(rng.choice(ODD_FLOATS)),
        )
    return pick(
        lambda: bracketed(f"{inner()} {rng.choice('+-*/')} {inner()}"),
        lambda: bracketed(f"{inner()} {rng.choice(['//', '%'])} {inner()}"),
        lambda: bracketed(f"{integer(depth - 1, variables)} / {integer(depth - 1, variables)}"),
        lambda: bracketed(f"{bracketed(inner())} ** {rng.choice([small(), small(), small(), '0.5', '-3.0', inner()])}"),
        lambda: f"{rng.choice('-+')}{inner()}",
        lambda: f"round({inner()}, {rng.choice([small(), small(), small(), '-16', '-22', '-308', '17', '400'])})",
        lambda: f"{rng.choice(['abs', 'float', 'sqrt', 'exp', 'log', 'math.floor'])}({inner()})",
        lambda: rng.choice([f"sqrt(abs({inner()}))", f"log(abs({inner()}), {rng.choice(['2', '10', inner()])})"]),
        lambda: f"{rng.choice(['min', 'max'])}({inner()}, {inner()})",
        lambda: f"{rng.choice(['min', 'max', 'sum'])}({iterable(depth - 1, variables, number)})",
        lambda: f"sum({sequence(depth - 1, variables)}, {inner()})",
        lambda: f"{sequence(depth - 1, variables)}[{rng.randint(-3, 2)}]",
        lambda: bracketed(f"{inner()} if {condition(depth - 1, variables)} else {inner()}"),
        lambda: bracketed(f"{inner()} {rng.choice(['and', 'or'])} {inner()}"),
        lambda: integer(depth, variables),
        lambda: condition(depth - 1, variables),
    )


def condition(depth, variables):
    def chain(operand):
        links = (f" {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {operand()}" for _ in range(rng.randint(1, 3)))
        return bracketed(operand() + "".join(links))

    def inner():
        return condition(depth - 1, variables)

    if depth <= 0:
        large = rng.choice(LARGE_INTEGERS)
        return pick(
            lambda: chain(lambda: rng.choice([small(), number(0, variables)])),
            lambda: chain(lambda: rng.choice([str(large), str(large - 1), repr(float(large))])),
            lambda: rng.choice(["True", "False", "(label == 'fast')", "(label in ('a', 'b'))", "(label != 1)"]),
        )
    return pick(
        lambda: chain(lambda: number(depth - 1, variables)),
        lambda: chain(lambda: sequence(depth - 1, variables)),
        lambda: bracketed(f"not {rng.choice([inner(), number(depth - 1, variables)])}"),
        lambda: bracketed(f" {rng.choice(['and', 'or'])} ".join(inner() for _ in range(rng.randint(2, 4)))),
        lambda: bracketed(f"{small()} {rng.choice(['in', 'not in'])} {sequence(depth - 1, variables)}"),
        lambda: f"{rng.choice(['any', 'all'])}({iterable(depth - 1, variables, condition)})",
    )


def comprehension(depth, variables, item):
    clauses = ""
    for _ in range(rng.choice([1, 1, 1, 2])):
        # A variable may hide a name, or a variable from further out.
        variable = rng.choice("ijka")
        if rng.random() < 0.1:
            pairs = [f"({number(0, variables)}, {small()})" for _ in range(2)]
            clauses += f" for {variable}, m in [{', '.join(pairs)}]"
            variables = [*variables, "m"]
        else:
            clauses += f" for {variable} in ({iterable(depth - 1, variables, number)})"
        variables = [*variables, variable, variable]
        if rng.random() < 0.3:
            clauses += f" if ({condition(depth - 1, variables)})"
    return item(depth, variables) + clauses


def iterable(depth, variables, item):
    is_generator = depth >= 0 and rng.random() < 0.4
    return comprehension(depth, variables, item) if is_generator else sequence(depth, variables)


def sequence(depth, variables):
    def inner():
        return sequence(depth - 1, variables)

    def items(item):
        return "".join(f"{item(depth - 1, variables)}, " for _ in range(rng.choice([0, 1, 2, 3, 3, 4])))

    def bound():
        return rng.choice(["", "", small(), small(), integer(0, variables)])

    if depth <= 0:
        return pick(
            lambda: "xs",
            lambda: f"[{items(number)}]",
            lambda: f"[{items(lambda *_: small())}]",
            lambda: f"range({rng.choice(['4', 'a', small(), f'{small()}, 5', f'{small()}, {small()}, {small()}'])})",
        )
    return pick(
        lambda: f"[{items(number)}]",
        lambda: rng.choice([f"({items(number)})", f"[{items(sequence)}]"]),
        lambda: f"({inner()} + {inner()})",
        lambda: rng.choice([f"({inner()} * {small()})", f"({integer(0, variables)} * {inner()})"]),
        lambda: f"{inner()}[{':'.join(bound() for _ in range(rng.randint(2, 3)))}]",
        lambda: f"[{comprehension(depth - 1, variables, number)}]",
        lambda: f"[{comprehension(depth - 1, variables, rng.choice([integer, sequence]))}]",
        lambda: f"list({iterable(depth - 1, variables, number)})",
    )


def mixed():
    return rng.choice([number, number, number, integer, condition, sequence])(rng.randint(1, 3), [])


def elementary():
    size = rng.choice([rng.uniform(0, 10), 10 ** rng.uniform(-300, 300), 1 + rng.uniform(-1, 1) * 1e-9])
    return pick(
        lambda: f"exp({rng.uniform(-1, 1) * rng.choice([1e-8, 1, 20, 700])})",
        lambda: f"log({size})",
        lambda: f"{size} ** {rng.uniform(-1, 1) * rng.choice([1e-2, 1]) * 600 / (abs(math.log(size)) + 1e-9)}",
        lambda: f"{round(rng.uniform(0.1, 30), rng.randint(1, 3))} ** {rng.randint(-70, 70)}",
    )


class Limit(Exception):
    pass


class Slow(Exception):
    pass


def check_length(length):
    if length > MOST_ITEMS:
        raise Limit("at most 1,000,000 items")
    if length > QUICK_ITEMS:
        raise Slow


def checked(value):
    if isinstance(value, complex):
        raise Limit("complex number")
    if isinstance(value, float) and not math.isfinite(value):
        raise Limit("too large for a float")
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise Limit("does not fit in 64 bits")
    if isinstance(value, range):
        check_length(len(value[: MOST_ITEMS + 1]))
    return value


def product(left, right):
    for items, count in [(left, right), (right, left)]:
        if isinstance(items, list | tuple) and isinstance(count, int):
            check_length(len(items) * count)
    return left * right


def power(base, exponent):
    if isinstance(base, int) and isinstance(exponent, int) and abs(base) > 1 and exponent > 1000:
        raise Slow
    result = base**exponent
    if not isinstance(result, float) or result == 0 or base == 0:
        return result
    base, exponent = abs(float(base)), float(exponent)
    # Only exact arithmetic can tell a tie.
    if exponent.is_integer() and abs(exponent) < 100:
        return math.copysign(Fraction(base) ** int(exponent), result)
    return math.copysign((decimal.Decimal(base).ln() * decimal.Decimal(exponent)).exp(), result)


def exp(value):
    return math.exp(value) and float(decimal.Decimal(float(value)).exp())


def log(value, *base):
    math.log(value, *base)
    return float(decimal.Decimal(float(value)).ln()) / (log(*base) if base else 1)


def sum_from_the_left(items, start=0, check=lambda total: total):
    return functools.reduce(lambda total, item: check(total + item), items, start)


class Checks(ast.NodeTransformer):
    def visit(self, node):
        def call(name, *arguments):
            return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])

        node = self.generic_visit(node)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.Mult):
            node = call("power" if isinstance(node.op, ast.Pow) else "product", node.left, node.right)
        return call("checked", node) if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call) else node


PLAIN = NAMES | {"math": math} | {name: getattr(math, name) for name in ["sqrt", "exp", "log", "floor", "ceil"]}
if sys.version_info >= (3, 12):
    PLAIN["sum"] = sum_from_the_left
CHECKED = PLAIN | {function.__name__: function for function in [checked, product, power, exp, log]}
CHECKED["sum"] = functools.partial(sum_from_the_left, check=checked)


def tidied(value):
    """Equal ranges can have different ends, so each is written from its items."""
    if isinstance(value, range):
        start, step = value[0] if value else 0, value.step if len(value) > 1 else 1
        return range(start, start + step * len(value), step)
    return type(value)(map(tidied, value)) if isinstance(value, list | tuple) else value


def outcome(evaluate):
    try:
        return repr(tidied(evaluate()))
    except Limit as limit:
        return f"limit: {limit}"
    except (ArithmeticError, IndexError, MemoryError, NameError, SyntaxError, TypeError, ValueError):
        return "refused"


def case(text):
    def with_checks():
        tree = ast.fix_missing_locations(Checks().visit(ast.parse(text, mode="eval")))
        return eval(compile(tree, "case", "eval"), CHECKED)

    expected = outcome(with_checks)
    # Past these limits, CPython may need all the memory or the time that there is.
    is_safe = "items" not in expected and not ("64 bits" in expected and text.count("**") > 1)
    return {"text": text, "expected": expected, "python": outcome(lambda: eval(text, PLAIN)) if is_safe else "not run"}


def main():
    warnings.simplefilter("ignore", SyntaxWarning)
    make, count = {"mixed": mixed, "elementary": elementary}[sys.argv[1]], int(sys.argv[2])
    cases = {}
    while len(cases) < count:
        text = make()
        try:
            cases[text] = case(text)
        except Slow:
            continue
    json.dump(
        {"names": {name: repr(value) for name, value in NAMES.items()}, "cases": list(cases.values())}, sys.stdout
    )


if __name__ == "__main__":
    main()
