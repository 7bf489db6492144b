"""Writes small models as JMT saves them. A parameter is a tree of Java classes, with values at its leaves."""

from xml.sax.saxutils import escape, quoteattr


def part(java_class, *contents, name="", array=False, tag="subParameter"):
    attributes = f'classPath="jmt.engine.{java_class}" name="{name or java_class}"' + ' array="true"' * array
    return f"<{tag} {attributes}>{''.join(contents)}</{tag}>"


def leaf(value, name="value", tag="subParameter"):
    text = str(value).lower() if isinstance(value, bool) else escape(str(value))
    return part(type(value).__name__, f"<value>{text}</value>", name=name, tag=tag)


def by_class(java_class, entries, name=""):
    """`entries` has a part for each class."""
    inner = (f"<refClass>{escape(kind)}</refClass>{entry}" for kind, entry in entries.items())
    return part(java_class, *inner, name=name, array=True, tag="parameter")


def law(java_class, *numbers):
    return part(java_class) + part(f"{java_class}Par", *(own if "<" in str(own) else leaf(own) for own in numbers))


def exp(rate):
    return law("Exponential", rate)


def matrix(rows):
    return part("Object", *(part("Object", *map(leaf, row), array=True) for row in rows), array=True)


def chances(entries):
    return part("EmpiricalEntry", *(part("EmpiricalEntry", leaf(a), leaf(b)) for a, b in entries.items()), array=True)


def ranges(*entries):
    """Each has the jobs that it begins at, a law and a formula."""
    inner = (part("LDParameter", leaf(first), own, leaf(formula)) for first, own, formula in entries)
    return part("LoadDependentStrategy", part("LDParameter", *inner, array=True))


def section(java_class, *parameters):
    return f'<section className="{java_class}">{"".join(parameters)}</section>'


class Model:
    """A value that is given for a node holds for every class, unless it is a dict by class."""

    def __init__(self, **classes):
        """An open class is None, and a closed one has its jobs and its reference station."""
        self.classes, self.parts, self.links, self.what_if, self.attributes = classes, [], [], "", ""
        self.priorities = {}

    def each(self, value):
        is_by_class = isinstance(value, dict) and set(value) <= set(self.classes)
        return value if is_by_class else dict.fromkeys(self.classes, value)

    def times(self, laws):
        own = {k: v if "Strategy" in v[:70] else part("ServiceTimeStrategy", v) for k, v in self.each(laws).items()}
        return by_class("ServiceStrategy", own)

    def line(self, size=-1, rule="drop", policy="TailStrategy", more=""):
        rules = by_class("String", {kind: leaf(rule) for kind in self.classes}, "dropStrategies")
        policies = by_class("QueuePutStrategy", {kind: part(policy) for kind in self.classes})
        return section("Queue", leaf(size, "size", "parameter"), rules, policies, more)

    def node(self, name, to, *sections, routing=None):
        """`to` lists the nodes that it is linked to, or gives their probabilities."""
        strategy = part("EmpiricalStrategy", chances(to)) if isinstance(to, dict) else part("RandomStrategy")
        router = section("Router", by_class("RoutingStrategy", self.each(routing or strategy)))
        self.parts.append(f"<node name={quoteattr(name)}>{''.join(sections)}{router * (len(sections) == 2)}</node>")
        self.links += [(name, target) for target in to]
        return self

    def source(self, laws, to, name="in", **more):
        return self.node(name, to, section("RandomSource", self.times(laws)), section("ServiceTunnel"), **more)

    def sink(self, name="out"):
        return self.node(name, [], section("JobSink"))

    def queue(self, name, laws, to, servers=1, kind="Server", settings="", routing=None, **line):
        server = section(kind, leaf(servers, "maxJobs", "parameter"), self.times(laws), settings)
        return self.node(name, to, self.line(**line), server, routing=routing)

    def delay(self, name, laws, to, **more):
        return self.node(name, to, self.line(), section("Delay", self.times(laws)), **more)

    def router(self, name, to, **more):
        return self.node(name, to, self.line(), section("ServiceTunnel"), **more)

    def switch(self, name, rows, to, **more):
        cells = {
            kind: "".join(f"<refClass>{k}</refClass>{leaf(p)}" for k, p in row.items()) for kind, row in rows.items()
        }
        table = by_class("Object", {kind: part("Float", row, array=True) for kind, row in cells.items()}, "matrix")
        return self.node(name, to, self.line(), section("ClassSwitch", table), **more)

    def fork(self, name, to, tasks=1, most=-1, strategy=None, size=-1):
        settings = [leaf(tasks, "jobsPerLink", "parameter"), leaf(most, "block", "parameter")]
        settings += [leaf(strategy is None, "isSimplifiedFork", "parameter")]
        settings += [by_class("ForkStrategy", self.each(strategy))] if strategy else []
        return self.node(name, to, self.line(size), section("ServiceTunnel"), section("Fork", *settings))

    def join(self, name, to, quorum=None):
        strategy = part("PartialJoin", leaf(quorum)) if quorum else part("NormalJoin", leaf(-1))
        return self.node(
            name, to, section("Join", by_class("JoinStrategy", self.each(strategy))), section("ServiceTunnel")
        )

    def add(self, xml):
        self.parts.append(xml)
        return self

    def region(self, name, nodes, most, drops=False):
        members = "".join(f'<regionNode nodeName="{node}"/>' for node in nodes)
        rules = "".join(f'<dropRules jobClass="{kind}" dropThisClass="{str(drops).lower()}"/>' for kind in self.classes)
        return self.add(
            f'<blockingRegion name="{name}">{members}<globalConstraint maxJobs="{most}"/>{rules}</blockingRegion>'
        )

    def preload(self, node, kind, jobs):
        entry = f'<classPopulation population="{jobs}" refClass="{kind}"/>'
        return self.add(f'<preload><stationPopulations stationName="{node}">{entry}</stationPopulations></preload>')

    def measure(self, kind, node="", of_class=""):
        place = f"referenceNode={quoteattr(node)} referenceUserClass={quoteattr(of_class)}"
        return self.add(f'<measure alpha="0.05" precision="0.01" type="{kind}" {place}/>')

    def vary(self, kind, **fields):
        inner = "".join(f'<field name="{key.replace("_", " ")}" value="{value}"/>' for key, value in fields.items())
        self.what_if = f'<parametric classPath="jmt.gui.{kind}ParametricAnalysis" enabled="true">{inner}</parametric>'
        return self

    def text(self):
        classes = ""
        for name, closed in self.classes.items():
            kind = f'type="closed" customers="{closed[0]}" referenceSource="{closed[1]}"' if closed else 'type="open"'
            classes += f'<userClass name="{name}" priority="{self.priorities.get(name, 0)}" {kind}/>'
        links = "".join(f"<connection source={quoteattr(a)} target={quoteattr(b)}/>" for a, b in self.links)
        sim = f"<sim {self.attributes}>{classes}{''.join(self.parts)}{links}</sim>"
        return f"<archive>{sim}<jmodel>{self.what_if}</jmodel></archive>"
