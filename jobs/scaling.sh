#!/usr/bin/env bash
# Submits a strong and a weak scaling study, and a last job that gathers them into FOLDER:
#   jobs/scaling.sh [--repeats N] CONFIG FOLDER REPLICATIONS TASKS... [options of run]
# The strong study runs REPLICATIONS in all, and the weak study that many for each task.
# Each run is submitted N times, for error bars. CONFIG should have a run.length.
# Prints the number of the gathering job.
set -euo pipefail

refuse() {
    echo "error: $1" >&2
    sed -n '2,6s/^# //p' "$0" >&2
    exit 2
}

require_count() {
    [[ $2 =~ ^[1-9][0-9]{0,8}$ ]] || refuse "$1 must be a whole number from 1 to 999999999, not '$2'"
}

# Options of run begin with the first flag that is not --repeats.
repeats=1 operands=() options=()
while [ $# -gt 0 ]; do
    case $1 in
    --repeats) repeats=${2-} && shift $(($# > 1)) ;;
    --repeats=*) repeats=${1#*=} ;;
    -o* | --output | --output=*) refuse "the study names its own files in FOLDER, so $1 cannot be given" ;;
    run.replications=* | --set=run.replications=*) refuse "REPLICATIONS sets run.replications" ;;
    -*) options+=("$1") ;;
    *) if [ ${#options[@]} -eq 0 ]; then operands+=("$1"); else options+=("$1"); fi ;;
    esac
    shift
done
[ ${#operands[@]} -ge 4 ] || refuse "CONFIG, FOLDER, REPLICATIONS and TASKS are needed, before the options of run"
config=${operands[0]} folder=${operands[1]} replications=${operands[2]} sizes=("${operands[@]:3}")
require_count --repeats "$repeats"
require_count REPLICATIONS "$replications"
for tasks in "${sizes[@]}"; do
    require_count TASKS "$tasks"
done

# A job would refuse to replace an old result, which would then be gathered as if it were new.
case " ${options[*]-} " in
*" --force "* | *" --resume "*) ;;
*)
    for tasks in "${sizes[@]}"; do
        for old in "$folder"/{strong,weak}-"$tasks"{,-*}.h5; do
            [ ! -e "$old" ] || refuse "$old exists; name another FOLDER, or add --force or --resume"
        done
    done
    ;;
esac

jobs=$(dirname "$0")
mkdir -p "$folder"

# The repeats of one size are submitted far apart, so that a busy spell does not slow them all.
submitted=
for ((repeat = 1; repeat <= repeats; repeat++)); do
    for tasks in "${sizes[@]}"; do
        for study in strong weak; do
            count=$replications
            [ $study = strong ] || count=$((replications * tasks))
            name=$folder/$study-$tasks
            [ $repeat -eq 1 ] || name+=-$repeat
            job=$(sbatch --parsable --ntasks="$tasks" --output="$name.log" "$jobs/run.sbatch" \
                "$config" --threads 1 ${options[@]+"${options[@]}"} --set "run.replications=$count" -o "$name.h5")
            submitted+=":${job%%;*}"
        done
    done
done
sbatch --parsable --dependency="afterany$submitted" --output="$folder/gather.log" "$jobs/gather.sbatch" "$folder"
