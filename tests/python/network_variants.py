"""Other ways to write the same network, which must change none of its answers.

Each function changes a `Variant` in place, and returns whether it applied.
"""

import copy
import json
import re

ROUTINGS = ("routing", "on_abandon", "on_balk", "on_drop")
TIMES = ("wait", "response", "join_time", "residence")


class Variant:
    """`measures` has, for each measure of the original, those of `model` whose mean times a factor equals it."""

    def __init__(self, model, measures):
        self.model, self.scale = json.loads(json.dumps(model)), 1
        self.measures = {name: ([name], 1) for name in measures}

    def tables(self):
        for station in self.model["stations"]:
            yield from (station, *station.get("classes", {}).values())

    def rename_measures(self, rename):
        """`rename` gives the new names for one, or none if it has no counterpart."""
        renamed = {name: (sum(map(rename, own), []), factor) for name, (own, factor) in self.measures.items()}
        self.measures = {name: own for name, own in renamed.items() if own[0]}

    def replace_station(self, old, names):
        """Whatever leads to `old` leads to `names` in equal parts."""

        def spread(routing):
            if isinstance(routing, list):
                return [new for name in routing for new in (names if name == old else [name])]
            part = routing.get(old, 0)
            part = {k: v / len(names) for k, v in part.items()} if isinstance(part, dict) else part / len(names)
            return {new: part if name == old else routing[name] for name in routing for new in spread([name])}

        for table in self.tables():
            table |= {key: spread(table[key]) for key in ROUTINGS if key in table}
            table |= {key: list(map(spread, table[key])) for key in ["routing_by_load"] if key in table}
        for region in self.model.get("regions", []):
            region["stations"] = spread(region["stations"])


def reorder_stations(variant, random):
    stations = variant.model["stations"]
    before = list(stations)
    while stations == before and len(stations) > 1:
        random.shuffle(stations)
    return len(stations) > 1


def rename_stations(variant, random):
    stations = variant.model["stations"]
    names = {own["name"]: f"s{n}" for own, n in zip(stations, random.sample(range(100), len(stations)), strict=True)}
    for station in stations:
        variant.replace_station(station["name"], [names[station["name"]]])
        station["name"] = names[station["name"]]
    variant.rename_measures(lambda name: [re.sub(r"^\w+", lambda old: names.get(old[0], old[0]), name)])
    return True


def write_out_priorities(model):
    for place, own in enumerate(model.get("classes", []), 1):
        own.setdefault("priority", place)


def reorder_classes(variant, random):
    write_out_priorities(variant.model)
    classes = variant.model.get("classes", [])
    classes.reverse()
    return len(classes) > 1


def scaled(value, factor):
    """As a user would write it: 0.3, and not 3 × 0.1."""
    return [scaled(own, factor) for own in value] if isinstance(value, list) else float(f"{value * factor:.15g}")


def scale_laws(value, factor):
    if isinstance(value, dict) and "dist" in value:
        value |= {k: scaled(value[k], factor) for k in ("value", "values", "mean", "sd", "min", "max") if k in value}
        value |= {k: scaled(value[k], 1 / factor) for k in ("rate", "rates", "d0", "d1") if k in value}
    elif isinstance(value, dict | list):
        for own in value.values() if isinstance(value, dict) else value:
            scale_laws(own, factor)


def scale_times(variant, factor):
    scale_laws(variant.model, factor)
    variant.model |= {"period": scaled(variant.model["period"], factor)} if "period" in variant.model else {}
    variant.scale *= factor
    for name, (own, before) in variant.measures.items():
        kind = name.rsplit(".", 1)[-1]
        power = -1 if kind in TIMES else kind == "throughput" or kind.endswith("_rate")
        variant.measures[name] = (own, before * factor**power)
    limit = re.compile(r"(?<=wait\.gt)\d+|(?<=response\.gt)\d+|(?<=\.within)\d+")
    variant.rename_measures(lambda name: [limit.sub(lambda old: f"{int(old[0]) * factor:g}", name)])
    return True


def scale_by_a_tenth(variant, random):
    return scale_times(variant, 0.1)


def scale_by_sixty(variant, random):
    return scale_times(variant, 60)


def treats_each_class_apart(model):
    """Whether a class has something of its own that two halves of it would each have."""
    apart = '"by_class"|"routing_load"|"pause"|"round_robin"|"shortest_response"|"fastest_service"'
    bursts = any(
        '"map"' in json.dumps(value)
        for own in Variant(model, []).tables()
        for key, value in own.items()
        if key not in ("arrival", "classes")
    )
    limits = any("capacity" in own for region in model.get("regions", []) for own in region.get("classes", {}).values())
    return bool(re.search(apart, json.dumps(model))) or bursts or limits


def split_a_class(variant, random):
    """Its Poisson arrivals go to two classes that are treated alike."""
    model = variant.model
    sources = [own for own in variant.tables() if own.get("arrival", {}).get("dist") == "exponential"]
    if not sources or treats_each_class_apart(model):
        return False
    if "classes" not in model:
        model["classes"] = [{"name": "a"}]
        for station in model["stations"]:
            station["classes"] = {
                "a": {k: station.pop(k) for k in ("arrival", "arrival_batch", "initial") if k in station}
            }
    write_out_priorities(model)
    tables = [(kind, own) for station in model["stations"] for kind, own in station.get("classes", {}).items()]
    kind, source = random.choice([own for own in tables if own[1].get("arrival", {}).get("dist") == "exponential"])
    model["classes"] += [own | {"name": "half"} for own in model["classes"] if own["name"] == kind]
    scale_laws(source["arrival"], 2)
    for holder in model["stations"] + model.get("regions", []):
        if own := holder.get("classes", {}).get(kind):
            begins = ["initial"] if own is source else ["initial", "arrival", "arrival_batch"]
            holder["classes"]["half"] = copy.deepcopy({key: value for key, value in own.items() if key not in begins})
    variant.rename_measures(lambda name: [] if f".{kind}." in name else [name])
    return True


def lead_forks_to(variant, old, copies):
    """Under `choose` each copy is a branch. Otherwise a router picks one for each task."""
    for fork in [own for own in variant.model["stations"] if own.get("kind") == "fork" and old in own["routing"]]:
        place = fork["routing"].index(old)
        if "choose" in fork:
            fork["tasks"][place : place + 1] *= copies
        else:
            fork["routing"][place] = f"to_{old}"
            variant.model["stations"].append({"name": f"to_{old}", "kind": "router", "routing": {old: 1.0}})


def write_out_copies(variant, random):
    copied = [station for station in variant.model["stations"] if "copies" in station]
    for station in copied:
        old = station["name"]
        # A closed job's passage ends at any copy, and a network that is written out can name only one of them.
        if "initial" in station and "arrival" not in station:
            variant.rename_measures(lambda name: [] if name.startswith("system.") else [name])
        names = [f"{old}_{number}" for number in range(station.pop("copies"))]
        lead_forks_to(variant, old, len(names))
        variant.replace_station(old, names)
        place = variant.model["stations"].index(station)
        variant.model["stations"][place : place + 1] = [copy.deepcopy(station) | {"name": name} for name in names]

        def at_each_copy(name, old=old, names=names):
            if not name.startswith(f"{old}."):
                return [name]
            is_over_time = name.removeprefix(f"{old}.") in ("number", "waiting", "throughput")
            return [name.replace(old, new, 1) for new in names if is_over_time]

        variant.rename_measures(at_each_copy)
    return bool(copied)


# Beside a scale, each is applied to this share of the networks. Two of them leave some measures without a counterpart.
CHANGES = [
    (write_out_copies, 0.7),
    (split_a_class, 0.4),
    (reorder_stations, 1),
    (rename_stations, 1),
    (reorder_classes, 1),
]
