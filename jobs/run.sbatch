#!/usr/bin/env bash
# A rank for each task, started by mpirun:  sbatch --ntasks=64 jobs/run.sbatch CONFIG [options of run]
#SBATCH --job-name=steadysim
#SBATCH --time=00:30:00
#SBATCH --open-mode=append
set -euo pipefail

# shellcheck disable=SC2086  # a list of names
[ -z "${STEADYSIM_MODULES:-}" ] || module load $STEADYSIM_MODULES
program=${STEADYSIM:-target/release/steadysim}

mpirun "$program" run "${@:-configs/mm1.toml}"
