#!/usr/bin/env bash
# One run with a rank on each task:  sbatch --ntasks=64 jobs/run.sbatch CONFIG [steadysim options]
#SBATCH --job-name=steadysim
#SBATCH --time=00:30:00
#SBATCH --open-mode=append
set -euo pipefail

# shellcheck disable=SC2086  # a list of names
[ -z "${STEADYSIM_MODULES:-}" ] || module load $STEADYSIM_MODULES
mpirun "${STEADYSIM:-target/release/steadysim}" run "${@:-configs/mm1.toml}"
