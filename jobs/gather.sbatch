#!/usr/bin/env bash
# The last job of scaling.sh: a table, a report and figures for each study in FOLDER.
#SBATCH --job-name=steadysim
#SBATCH --time=00:30:00
#SBATCH --open-mode=append
#SBATCH --ntasks=1
set -euo pipefail

# shellcheck disable=SC2086  # a list of names
[ -z "${STEADYSIM_MODULES:-}" ] || module load $STEADYSIM_MODULES
program=${STEADYSIM:-target/release/steadysim}

for study in strong weak; do
    "$program" scaling "$1/$study"-*.h5 2>&1 | tee "$1/$study.txt"
    "$program" scaling "$1/$study"-*.h5 --csv >"$1/$study.csv"
    "$program" report "$1/$study"-*.h5 -o "$1/$study.html" --figures "$1/figures" --force
done
