"""What a new user does with the installed package. scripts/check-wheel.sh runs it in a fresh environment."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import steadysim

assert Path(steadysim.__file__).is_relative_to(sys.prefix)
own, with_mpi = Path(sys.prefix, "bin/steadysim"), Path(os.environ["MPI_BUILD"])


def uniforms(seed):
    draw = random.Random(seed)
    while True:
        yield draw.random()


def is_near(found, expected):
    return abs(found.estimate - expected) < 4 * found.standard_error


subprocess.run([own, "init"], check=True)
results = steadysim.run("queue.toml", output="queue.h5")
assert is_near(results["wait"], 9) and len(results.to_frame()) == 1
for command in [[own], ["mpirun", "-n", "2", with_mpi]]:
    printed = subprocess.check_output([*command, "run", "queue.toml", "--json", "--force", "-o", "other.h5"])
    assert json.loads(printed)["estimates"] == results.json["estimates"]

for file in ["queue.h5", "other.h5"]:
    assert steadysim.load(file).checkpoints.covariance.ndim == 3
assert is_near(steadysim.run_function(uniforms, precision=0.01)["value"], 0.5)

values = np.random.default_rng(1).random(5000)
with h5py.File("packed.h5", "w") as packed:
    packed.create_dataset("value", data=values, compression="gzip")
for data in [values, "packed.h5"]:
    assert np.isclose(steadysim.analyze(data, warmup=0)["value"].estimate, values.mean())

path = os.environ["PATH"]
os.environ["PATH"] = str(own.parent)
try:
    steadysim.run("queue.toml", ranks=2)
    raise AssertionError("it ran without MPI")
except steadysim.Error as error:
    assert "cargo install" in str(error)
os.environ["PATH"] = os.pathsep.join([str(own.parent), str(with_mpi.parent), path])
together = steadysim.run("queue.toml", ranks=2)
assert together.ranks == 2 and together.json["estimates"] == results.json["estimates"]
print("The installed package works.")
