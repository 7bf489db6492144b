#!/usr/bin/env bash
# A run that saves itself before the time limit and joins the queue again, until it is done:
#   sbatch --ntasks=64 --time=04:00:00 jobs/requeue.sbatch CONFIG [options of run]
#SBATCH --job-name=steadysim
#SBATCH --time=00:30:00
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
set -euo pipefail

# shellcheck disable=SC2086  # a list of names
[ -z "${STEADYSIM_MODULES:-}" ] || module load $STEADYSIM_MODULES
program=${STEADYSIM:-target/release/steadysim}
# auto plans for the whole allocation, unless the config or a --set gives run.parallelism.
export STEADYSIM_PARALLELISM=${STEADYSIM_PARALLELISM-all}

# mpirun is no job step, so Slurm signals this script. A trap runs only while the script waits.
signalled=false
launcher=
trap 'signalled=true; [ -z "$launcher" ] || kill -USR1 "$launcher"' USR1
mpirun "$program" run --resume "${@:-configs/mm1.toml}" &
launcher=$!

# A signal ends the first wait early.
status=0
wait "$launcher" || status=$?
while kill -0 "$launcher" 2>/dev/null; do
    status=0
    wait "$launcher" || status=$?
done

# A status above 128 after the signal means that it came before the ranks were up.
if [ "$status" -eq 75 ] || { $signalled && [ "$status" -gt 128 ]; }; then
    # The last task of an array has the array's own number, which would name all its tasks.
    job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    exec scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"
