#!/bin/bash
# compose-entrypoint SCENARIO [FLAG]... NAME: starts one process of a file from `dempc compose`.
#
# Docker starts a container in the same way after a crash and on a second `docker compose up`. To tell them
# apart, every process holds a shared lock on /fleet/alive for as long as it lives. A coordinator that finds
# a holder rejoins the run; one that finds none opens a new run. Agents wait until there is a holder.
#
# /fleet/processes/NAME exists once that process has keys for this run. It holds the scenario's arguments as
# they were when the process came into the fleet, so that a changed Compose file cannot keep it out.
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

# Makes the keys that the run lacks. Each volume in /root/keys gets its holder's and no others.
make_keys() {
  local volume holder
  rm -rf /root/new-keys
  mkdir /root/new-keys
  [[ ! -e /fleet/processes/coordinator ]] || cp -r /keys/. /root/new-keys
  for volume in /root/keys/*; do
    [[ ! -e /fleet/processes/${volume##*/} ]] || cp -r "$volume/." /root/new-keys
  done
  dempc keys "/root/scenario/${scenario[0]##*/}" "${scenario[@]:1}" --out /root/new-keys 2>/root/keys.log ||
    { cat /root/keys.log >&2 && exit 2; }
  for volume in /root/keys/*; do
    holder=${volume##*/}
    [[ ! -e /fleet/processes/$holder ]] || continue
    rm -rf "${volume:?}"/*
    cp -r "/root/new-keys/$holder" "$volume"
    chown -R dempc: "$volume"
    touch "/fleet/processes/$holder"
  done
}

# Gives the processes that have no scenario yet a copy of this one, which later edits cannot reach.
hand_out_scenario() {
  local copy process
  copy=$(mktemp -d /fleet/scenario/XXXXXX)
  chmod 755 "$copy"
  cp -r --no-preserve=mode /root/scenario/. "$copy"
  for process in /fleet/processes/*; do
    [[ -s $process ]] || printf '%s\0' "$copy/${scenario[0]##*/}" "${scenario[@]:1}" >"$process"
  done
}

open_run() {
  rm -rf /fleet/scenario /fleet/processes /keys/*
  mkdir /fleet/scenario /fleet/processes
  make_keys
  cp -r /root/new-keys/coordinator /root/new-keys/coordinator.status /keys
  chown -R dempc: /keys
  rm -rf /root/new-keys
  touch /fleet/processes/coordinator
  hand_out_scenario
  make_run_folder
}

update_run() {
  if ! { [[ -e /fleet/alive ]] && enter && run_is_alive; }; then
    echo "No fleet is running. Start one with \`docker compose up\`." >&2
    exit 1
  fi
  exec 9<&- 8<&-
  make_keys
  dempc update "/root/scenario/${scenario[0]##*/}" "${scenario[@]:1}" --keys=/root/new-keys \
    "--coordinator=coordinator:$port"
  hand_out_scenario
}

if [[ $name == coordinator.update ]]; then
  update_run
  exit
elif [[ $name == --release=* ]]; then # in the place of that service's command
  exec dempc update "$name" --keys=/root/keys/coordinator.update "--coordinator=coordinator:$port"
elif [[ $name == coordinator ]]; then
  touch /fleet/alive
  enter
  run_is_alive || open_run
  leave
  echo "The run folder is runs/$(</fleet/run)" >&2
  command=(setpriv --reuid dempc --regid dempc --clear-groups dempc coordinator)
else
  until [[ -e /fleet/alive ]] && enter && run_is_alive && [[ -s /fleet/processes/$name ]]; do
    exec 9<&- 8<&-
    if ((SECONDS > 60)); then
      echo "$name: the coordinator has opened no run that it is in" >&2
      exit 1
    fi
    sleep 0.2
  done
  leave
  command=(dempc agent "--name=$name" "--coordinator=coordinator:$port")
fi

mapfile -d '' scenario <"/fleet/processes/$name"
umask 002
exec "${command[@]}" "${scenario[@]}" "--bind=0.0.0.0:$port" --keys=/keys "--out=/runs/$(</fleet/run)"
