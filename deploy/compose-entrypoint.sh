#!/bin/bash
# compose-entrypoint SCENARIO [FLAG]... NAME: starts one process of a file from `dempc compose`.
#
# Docker starts a container in the same way after a crash and on a second `docker compose up`. To tell them
# apart, every process holds a shared lock on /fleet/alive for as long as it lives. A coordinator that finds
# a holder rejoins the run; one that finds none opens a new run. Agents wait until there is a holder.
set -euo pipefail
trap 'exit 0' TERM
name=${*: -1}
scenario=("${@:1:$#-1}")
port=7400

# Takes the lock under which /fleet/alive is tested, so that one test never mistakes another for a holder.
enter() {
  exec 8</fleet 9</fleet/alive
  flock 8
}

# Joins the holders, and lets the next process in.
leave() {
  flock --shared 9
  exec 8<&-
}

run_is_alive() {
  ! flock --nonblock 9
}

# The containers' user owns the folder; the host's user gets it all through the group.
make_run_folder() {
  local stem folder number=1
  if [[ $(stat -c %u /runs) == 0 && -z $(ls -A /runs) ]]; then
    chown --reference=/root/project /runs # Docker has just made it
  fi
  chmod o+x /runs
  stem=$(basename "${scenario[0]%.*}" | tr -c 'A-Za-z0-9\n' _)-$(date +%Y%m%d-%H%M%S)
  folder=$stem
  while [[ -e /runs/$folder ]]; do
    folder=$stem-$((++number))
  done
  mkdir "/runs/$folder"
  chown "dempc:$(stat -c %g /root/project)" "/runs/$folder"
  chmod 2775 "/runs/$folder"
  echo "$folder" >/fleet/run
}

# Each agent's volume, mounted in /root/keys, gets that agent's keys and no others.
make_keys() {
  local volume
  rm -rf /root/new-keys /keys/*
  dempc keys "${scenario[@]}" --out /root/new-keys 2>/root/keys.log || { cat /root/keys.log >&2 && exit 2; }
  for volume in /root/keys/*; do
    rm -rf "${volume:?}"/*
    cp -r "/root/new-keys/${volume##*/}" "$volume"
  done
  cp -r /root/new-keys/coordinator /root/new-keys/coordinator.status /keys
  chown -R dempc: /root/keys /keys
  rm -rf /root/new-keys
}

open_run() {
  # A copy, so that editing the file cannot keep a restarted process out of the fleet.
  rm -rf /fleet/scenario
  cp -r --no-preserve=mode /root/scenario /fleet/scenario
  make_keys
  make_run_folder
}

if [[ $name == coordinator ]]; then
  touch /fleet/alive
  enter
  run_is_alive || open_run
  leave
  echo "The run folder is runs/$(</fleet/run)" >&2
  command=(setpriv --reuid dempc --regid dempc --clear-groups dempc coordinator)
else
  until [[ -e /fleet/alive ]] && enter && run_is_alive; do
    exec 9<&- 8<&-
    if ((SECONDS > 60)); then
      echo "$name: the coordinator has opened no run" >&2
      exit 1
    fi
    sleep 0.2
  done
  leave
  command=(dempc agent "--name=$name" "--coordinator=coordinator:$port")
fi

umask 002
exec "${command[@]}" "${scenario[@]}" "--bind=0.0.0.0:$port" --keys=/keys "--out=/runs/$(</fleet/run)"
