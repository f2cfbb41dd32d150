#!/usr/bin/env bash
# Runs a command beside a private one-node Slurm on loopback.
# Needs root and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
root=$(mktemp -d)
pids=()
trap 'kill "${pids[@]}" 2>/dev/null; wait; rm -rf "$root"' EXIT
chmod 755 "$root"
mkdir "$root/state" "$root/spool"
export SLURM_CONF=$root/slurm.conf
cat > "$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=root
AuthInfo=socket=$root/munge.socket
StateSaveLocation=$root/state
SlurmdSpoolDir=$root/spool
SlurmctldPidFile=$root/slurmctld.pid
SlurmdPidFile=$root/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=ALL Default=YES State=UP
CONF
# These daemons listen on the address of the host's name.
if ! getent ahostsv4 "$(hostname)" | head -1 | grep -q '^127\.'; then
    echo "The name $(hostname) must resolve to loopback for this test." >&2
    exit 1
fi
mungekey --create --keyfile "$root/munge.key"
munged --foreground --force --key-file "$root/munge.key" --socket "$root/munge.socket" \
    --pid-file "$root/munge.pid" --seed-file "$root/munge.seed" 2> "$root/munge.log" &
pids+=($!)
sleep 1
slurmctld -D > "$root/slurmctld.log" 2>&1 &
pids+=($!)
slurmd -D > "$root/slurmd.log" 2>&1 &
pids+=($!)
for _ in $(seq 30); do
    if sinfo --noheader 2>/dev/null | grep -q idle; then
        "$@"
        exit
    fi
    sleep 1
done
tail "$root"/*.log >&2
exit 1
