"""What NumPy makes of the replications in a result file."""

import h5py
import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

ACROSS = ["gls", "standard", "ratio", "jackknife"]
STORE = "output.replication_values=true"
# The weights of the wait are fixed on the first clock, and random on the second.
CLOCKS = {"customers": [], "time": ["run.length={time=2000}"]}


def totals(*paths, row=0):
    """The running sums and weights of all the replications in the files, without their padding."""
    parts = []
    for path in paths:
        with h5py.File(path) as file:
            both = np.array([file["replications"][name][:, row] for name in ("sums", "weights")])
            parts.append(both[:, ~np.isnan(both[0, :, 0])][:, :, ~np.isnan(both[0, 0])])
    return np.concatenate(parts, axis=1)


def covariance(y, tau):
    return np.cov((y - y.sum(0) / tau.sum(0) * tau) / tau.mean(0), rowvar=False)


def contributions(method, y, tau):
    """A value for each replication, whose mean is the estimate."""
    y, tau, p = y[:, -1], tau[:, -1], len(y)
    ratio = y.sum() / tau.sum()
    if method == "jackknife":
        return p * ratio - (p - 1) * (y.sum() - y) / (tau.sum() - tau)
    return y / tau if method == "standard" else ratio + (y - ratio * tau) / tau.mean()


def expected(method, y, tau, bias_terms=2):
    """The estimate, its standard error and its degrees of freedom."""
    if method != "gls":
        values = contributions(method, y, tau)
        return values.mean(), stats.sem(values), len(y) - 1
    t, means = tau.mean(0), y.sum(0) / tau.sum(0)
    root = np.linalg.cholesky(covariance(y, tau) / len(y))
    design = np.linalg.solve(root, np.vander(t[-1] / t, bias_terms + 1, increasing=True))
    coefficients, squares, _, _ = np.linalg.lstsq(design, np.linalg.solve(root, means), rcond=None)
    freedom = len(t) - bias_terms - 1
    return coefficients[0], np.sqrt(np.linalg.inv(design.T @ design)[0, 0] * squares[0] / freedom), freedom


def assert_follows(found, y, tau, confidence=0.9, **options):
    centre, error, freedom = expected(found["method"], y, tau, **options)
    reach = stats.t.ppf((1 + confidence) / 2, freedom) * error
    assert_allclose(
        [found[key] for key in ("estimate", "lower", "upper")], [centre, centre - reach, centre + reach], 1e-10
    )


def assert_same(found, wanted, tolerance=1e-10):
    """Two results have the same intervals."""
    for kind in ("estimates", "differences"):
        names, limits = [
            [[[row.get(key) for key in keys] for row in own.get(kind, [])] for own in (found, wanted)]
            for keys in (["measure", "method", "slot"], ["estimate", "lower", "upper"])
        ]
        assert names[0] == names[1]
        assert_allclose(*np.array(limits, dtype=float), rtol=tolerance)
