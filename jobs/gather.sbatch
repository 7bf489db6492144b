#!/usr/bin/env bash
# The last job of scaling.sh: a table and a report for each study in FOLDER.
#SBATCH --job-name=steadysim
#SBATCH --time=00:30:00
#SBATCH --open-mode=append
#SBATCH --ntasks=1
set -euo pipefail

# shellcheck disable=SC2086  # a list of names
[ -z "${STEADYSIM_MODULES:-}" ] || module load $STEADYSIM_MODULES
program=${STEADYSIM:-target/release/steadysim}

for study in strong weak; do
    "$program" scaling "$1/$study"-*.h5 | tee "$1/$study.txt"
    "$program" report "$1/$study"-*.h5 -o "$1/$study.html" --force
done
