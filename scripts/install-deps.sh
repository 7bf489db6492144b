#!/usr/bin/env bash
# Installs the system packages that are missing, or names them where it cannot.
# Usage: install-deps.sh GROUP...   where a group is build, mpi, mpich, python, slurm, browser or strace.
set -euo pipefail

missing=()
need() { # PACKAGE COMMAND...: the package is missing unless the command succeeds
    "${@:2}" >/dev/null 2>&1 || missing+=("$1")
}
# The build finds it by a module, by pkg-config, or where Red Hat's packages put it.
has_hdf5() {
    [ -n "${HDF5_DIR:-}$("$(dirname "$0")/find-hdf5.sh")" ] || pkg-config --exists hdf5 ||
        compgen -G '/usr/include/H5pubconf*.h'
}
has_libclang() { [ -n "${LIBCLANG_PATH:-}" ] || compgen -G '/usr/lib/llvm-*/lib/libclang.so' || compgen -G '/usr/lib64/libclang.so*'; }
has_mpi_headers() { echo '#include <mpi.h>' | "${MPICC:-mpicc}" -E -x c -; }

for group in "$@"; do
    case $group in
    build)
        if ! command -v cargo >/dev/null; then
            echo "cargo was not found: install Rust 1.95 or later with rustup, or load your site's rust module." >&2
            exit 1
        fi
        need build-essential command -v cc
        has_hdf5 >/dev/null 2>&1 || missing+=(libhdf5-dev pkg-config)
        ;;
    mpi)
        need libopenmpi-dev has_mpi_headers
        need openmpi-bin command -v mpirun
        need libclang-dev has_libclang
        ;;
    python) need python3-venv python3 -c 'import ensurepip' ;;
    mpich)
        need libmpich-dev command -v mpicc.mpich
        need mpich command -v mpirun.mpich
        ;;
    slurm)
        need slurm-wlm command -v slurmctld
        need munge command -v munged
        need pkg-config command -v pkg-config
        need libpmix-dev pkg-config --exists pmix
        ;;
    strace) need strace command -v strace ;;
    browser) need chromium command -v chromium ;;
    *) echo "unknown group: $group" >&2 && exit 2 ;;
    esac
done
[ ${#missing[@]} -eq 0 ] && exit 0

as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)
can_be_root() { [ "$(id -u)" -eq 0 ] || sudo -n true 2>/dev/null || { [ -t 0 ] && id -nG | grep -qw sudo; }; }
if command -v apt-get >/dev/null && can_be_root; then
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    exit 0
fi
cat >&2 <<MESSAGE
These packages are missing and cannot be installed from here (Debian's names): ${missing[*]}
On a cluster, load the modules for MPI, HDF5 and LLVM, for example:
    module load openmpi hdf5 llvm python
and, if they are still not found, set HDF5_DIR and LIBCLANG_PATH to their folders.
Without MPI, only HDF5 is needed: cargo build --release --no-default-features
MESSAGE
exit 1
