"""Reads a result file into pandas, and plots its running means: postprocess.py FILE.h5 [PLOT.png]."""

import sys

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd


def estimates(file: h5py.File) -> pd.DataFrame:
    """One row for each measure and method, with a column for each swept key."""
    names = {"scenario": file["scenarios"].asstr()[:], "measure": file["measures"].asstr()[:]}
    if "parameter_names" in file:
        names = dict(zip(file["parameter_names"].asstr(), file["parameter_values"][:].T, strict=True)) | names
    tables = [
        pd.DataFrame({**names, "method": method, **{key: group[key][:] for key in ("estimate", "lower", "upper")}})
        for method, group in file["estimates"].items()
    ]
    return pd.concat(tables, ignore_index=True)


def plot_running_mean(file: h5py.File, path: str) -> None:
    checkpoints = file["checkpoints"]
    errors = np.sqrt(np.diag(checkpoints["covariance"][0]) / checkpoints.attrs["replications"])
    figure, axes = plt.subplots()
    axes.errorbar(checkpoints["times"][:], checkpoints["means"][0], yerr=2 * errors, fmt="o")
    axes.set_xlabel(checkpoints.attrs["unit"])
    axes.set_ylabel(f"running mean of {file['measures'].asstr()[0]}", parse_math=False)
    figure.savefig(path)


if __name__ == "__main__":
    with h5py.File(sys.argv[1]) as results:
        print(estimates(results).to_string(index=False))
        if sys.argv[2:] and "checkpoints" in results:
            plot_running_mean(results, sys.argv[2])
