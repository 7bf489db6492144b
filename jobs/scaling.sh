#!/usr/bin/env bash
# Submits a strong and a weak scaling study, and a last job that gathers them into FOLDER:
#   jobs/scaling.sh CONFIG FOLDER REPLICATIONS TASKS...
# The strong study runs REPLICATIONS in all, and the weak study that many for each task.
# CONFIG should have a run.length. Prints the number of the gathering job.
set -euo pipefail

if [ $# -lt 4 ]; then
    sed -n '2,5s/^# //p' "$0" >&2
    exit 2
fi
config=$1 folder=$2 replications=$3
shift 3
jobs=$(dirname "$0")
mkdir -p "$folder"

submitted=
for tasks in "$@"; do
    for study in strong weak; do
        count=$replications
        [ $study = strong ] || count=$((replications * tasks))
        job=$(sbatch --parsable --ntasks="$tasks" --output="$folder/$study-$tasks.log" "$jobs/run.sbatch" \
            "$config" --set "run.replications=$count" --threads 1 -o "$folder/$study-$tasks.h5")
        submitted+=":${job%%;*}"
    done
done
sbatch --parsable --dependency="afterany$submitted" --output="$folder/gather.log" "$jobs/gather.sbatch" "$folder"
