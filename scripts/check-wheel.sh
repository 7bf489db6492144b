#!/usr/bin/env bash
# Installs the committed project into fresh virtual environments outside the checkout, from a wheel and from
# git, and tries each.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
# The two builds share their dependencies, unoptimised, since only their behaviour matters here.
export CARGO_TARGET_DIR=$checkout/target/wheel-check CARGO_PROFILE_RELEASE_OPT_LEVEL=0 PIP_DISABLE_PIP_VERSION_CHECK=1
# The package must find its own program, and build its own HDF5.
export MPI_BUILD=${STEADYSIM:?the program with MPI, to compare with}
unset STEADYSIM HDF5_DIR
cd "$folder"

try() { # NAME WHAT-TO-INSTALL
    python3 -m venv "$1"
    "$1/bin/pip" install --quiet "$2"
    if ldd "$1/bin/steadysim" | grep -iE 'hdf5|mpi'; then
        exit 1
    fi
    (cd "$1" && bin/python "$checkout/tests/wheel/try_installed.py")
}

python3 -m venv builder
builder/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
try from-wheel dist/steadysim-*.whl
try from-git "git+file://$checkout"
