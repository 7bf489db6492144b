#!/usr/bin/env bash
# Runs a command with a one-node Slurm cluster on loopback, in a temporary folder, and then stops it.
# Where no cluster can be started it says so and succeeds, unless STEADYSIM_REQUIRE_SLURM is set.
set -euo pipefail
PATH=$PATH:/usr/sbin

if [ "$(id -u)" -ne 0 ] || ! "$(dirname "$0")/install-deps.sh" slurm; then
    echo "SKIPPED: the Slurm tests need root, slurm-wlm and munge." >&2
    [ -z "${STEADYSIM_REQUIRE_SLURM:-}" ]
    exit
fi

folder=$(mktemp -d)
daemons=()
stop() {
    scancel --user=root --signal=KILL --full 2>/dev/null || true
    [ ${#daemons[@]} -eq 0 ] || kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$folder"
}
export SLURM_CONF=$folder/slurm.conf
trap stop EXIT
chmod 755 "$folder"
mkdir "$folder/state" "$folder/spool"

free_port() { python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'; }
cat >"$SLURM_CONF" <<CONF
ClusterName=steadysim
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthType=auth/munge
# A requeued job must wait for its old credential to expire.
AuthInfo=socket=$folder/munge.socket,cred_expire=5
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 State=UNKNOWN
PartitionName=main Nodes=localhost Default=YES State=UP
PartitionName=other Nodes=localhost State=UP
CONF

mungekey --create --keyfile="$folder/munge.key"
munged --foreground --force --socket="$folder/munge.socket" --key-file="$folder/munge.key" \
    --pid-file="$folder/munged.pid" --seed-file="$folder/munged.seed" 2>"$folder/munged.log" &
daemons+=($!)
for _ in $(seq 50); do [ -S "$folder/munge.socket" ] || sleep 0.1; done
slurmctld -D >"$folder/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$folder/slurmd.log" 2>&1 &
daemons+=($!)

for attempt in $(seq 60); do
    [ "$(sinfo --noheader --partition=main --format=%t 2>/dev/null)" = idle ] && break
    if [ "$attempt" -eq 60 ]; then
        tail -n 20 "$folder"/*.log >&2
        exit 1
    fi
    sleep 0.5
done
"$@"
