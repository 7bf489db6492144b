"""The process models whose means are known, for the tests, the study of coverage and the benchmark."""

import ast
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import process_values

ROOT = Path(__file__).resolve().parent.parent

# No formula is known for retries.py. These are means and standard errors from its SimPy version in
# benches/peers/simpy_gallery.py, as `benches/process_speed.py --long-run retries` prints them.
SIMULATED = {"retries": {"latency": (0.30558, 0.0012), "failed": (0.10416, 0.0012)}}


@dataclass(frozen=True)
class Model:
    name: str
    folder: str = "examples/processes"

    @property
    def file(self) -> Path:
        return ROOT / self.folder / f"{self.name}.py"

    @property
    def is_exact(self) -> bool:
        return self.name not in SIMULATED

    def defaults(self) -> dict[str, Any]:
        """Of the file's parameters."""
        found = {}
        for statement in ast.parse(self.file.read_text()).body:
            match statement:
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name("parameter"), [default])):
                    found[name] = ast.literal_eval(default)
        return found

    def means(self, **parameters: Any) -> dict[str, float]:
        """By measure. Only an exact model takes other parameters than its defaults."""
        if not self.is_exact and not parameters:
            return {measure: mean for measure, (mean, _) in SIMULATED[self.name].items()}
        exact = getattr(process_values, self.name)(**self.defaults() | parameters)
        return {measure: float(mean) for measure, mean in exact.items()}

    def write_config(self, folder: Path) -> Path:
        """It holds the model's text, and asks for the measures whose means are known."""
        config, source, measures = folder / f"{self.name}.toml", self.file.read_text(), list(self.means())
        config.write_text(
            f"model.kind = 'process'\nmodel.source = {json.dumps(source)}\nanalysis.measures = {measures}\n"
        )
        return config

    def error_of_mean(self, measure: str) -> float:
        return 0.0 if self.is_exact else SIMULATED[self.name][measure][1]


GALLERY = [
    Model("call_centre"),
    Model("packing_line"),
    Model("machine_shop"),
    Model("bank"),
    Model("port"),
    Model("stock"),
    Model("shortest_first"),
    Model("cluster"),
    Model("redundancy"),
    Model("retries"),
    Model("batching"),
]
# Models on which a short run looks settled and is wrong.
WARD, NIGHTLY_JOB, RETRY_STORM = HARD = [
    Model(name, "studies/hard_processes") for name in ("ward", "nightly_job", "retry_storm")
]
# Each stands beside the network that it restates.
REWRITTEN_NETWORKS = [Model(name, "benches/suite") for name in ("many_servers", "repair_shop", "impatient_callers")]
