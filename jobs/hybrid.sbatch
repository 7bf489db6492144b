#!/usr/bin/env bash
# Threads inside each rank:  sbatch --ntasks=4 --cpus-per-task=32 jobs/hybrid.sbatch CONFIG [options of run]
#SBATCH --job-name=steadysim
#SBATCH --time=00:30:00
#SBATCH --open-mode=append
set -euo pipefail

# shellcheck disable=SC2086  # a list of names
[ -z "${STEADYSIM_MODULES:-}" ] || module load $STEADYSIM_MODULES
program=${STEADYSIM:-target/release/steadysim}
# auto plans for the whole allocation, unless the config or a --set gives run.parallelism.
export STEADYSIM_PARALLELISM=${STEADYSIM_PARALLELISM-all}
# Slurm may requeue any job, as after a node has failed.
[ $# -gt 0 ] || set -- configs/mm1.toml
[ "${SLURM_RESTART_COUNT:-0}" -eq 0 ] || set -- --resume "$@"

# srun does not inherit the number of processors for a task in every version of Slurm.
# The last --threads counts, so the user's replaces this one.
threads=${SLURM_CPUS_PER_TASK:-1}
srun --mpi="${STEADYSIM_PMI:-pmix}" --cpus-per-task="$threads" "$program" run --threads "$threads" "$@"
