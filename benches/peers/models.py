"""The models as plain data, for the peers that can be driven by it."""

from dataclasses import dataclass

# ("erlang", phases, mean), of which one phase is ("exponential", 1, mean); or ("uniform", least, most).
Law = tuple[str, float, float]


@dataclass(frozen=True)
class JobClass:
    """By station: the service, the probability of each next station, and the initial jobs."""

    services: list[Law]
    routing: list[list[float]]
    initial: list[int]


@dataclass(frozen=True)
class Model:
    name: str
    config: str
    classes: list[JobClass]
    # Into the first station; 0 in a closed network.
    arrival_rate: float = 0.0


TO_CPU = [1.0, 0, 0, 0, 0]
DISKS: list[Law] = [("uniform", 0.5, 1.5), ("erlang", 3, 1.2)]

MM1 = Model("M/M/1", "starter.toml", [JobClass([("exponential", 1, 1)], [[0]], [0])], arrival_rate=0.9)
CENTRAL_SERVER = Model(
    "closed central server",
    "closed_central_server.toml",
    [
        JobClass(
            [("exponential", 1, mean) for mean in (1, 2, 2, 2, 11)],
            [[0, 0.3, 0.3, 0.3, 0.1], *[TO_CPU] * 4],
            [6, 1, 1, 1, 1],
        )
    ],
)
TWO_CLASSES = Model(
    "two classes",
    "two_classes.toml",
    [
        JobClass([("erlang", 2, 0.5), *DISKS], [[0, 0.7, 0.3], TO_CPU[:3], TO_CPU[:3]], [4, 0, 0]),
        JobClass([("uniform", 0, 2), *DISKS], [[0, 0, 1], TO_CPU[:3], TO_CPU[:3]], [3, 0, 0]),
    ],
)
