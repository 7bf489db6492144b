"""The suite: models of the kinds that users bring, for the benchmark of speed and the study of coverage."""

from dataclasses import dataclass
from typing import Any

from common import ROOT


@dataclass(frozen=True)
class Model:
    name: str
    folder: str
    # A fine one, at which a simulator without control variates takes many seconds.
    precision: float

    @property
    def config(self) -> str:
        return str(ROOT / self.folder / f"{self.name}.toml")


SUITE = [
    Model("call_centre", "configs", 0.003),
    Model("production_line", "configs", 0.002),
    Model("web_service", "configs", 0.008),
    Model("two_classes", "configs", 0.0005),
    Model("many_servers", "benches/suite", 0.012),
    Model("job_shop", "benches/suite", 0.003),
    Model("impatient_callers", "benches/suite", 0.002),
    Model("breakdowns", "benches/suite", 0.005),
]
# Models of other kinds, on which nothing was tuned.
OTHER_MODELS = [
    Model("loss_system", "benches/suite", 0.003),
    Model("fork_join", "benches/suite", 0.002),
    Model("repair_shop", "benches/suite", 0.002),
    Model("bursty_link", "benches/suite", 0.003),
]


def chosen(names: list[str]) -> list[Model]:
    """All, unless some are named."""
    return [model for model in SUITE + OTHER_MODELS if model.name in names or not names]


def to_precision(precision: float, confidence: float, seed: int) -> dict[str, Any]:
    return {"seed": seed, "confidence": confidence, "run": f"{{precision={precision}}}", "analysis.methods": "auto"}


def plain(replications: int, events: float, warmup: float) -> dict[str, Any]:
    """Replications of a fixed length, without controls, on streams that no other run here uses."""
    run = f"{{replications={replications},length.events={round(warmup + events)},warmup.events={round(warmup)}}}"
    return {"seed": 1000, "run": run, "analysis.methods": "ratio"}
