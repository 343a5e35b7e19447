#!/bin/bash
# Takes the .deb through its life, from install to purge. Each step builds on the
# last, so the first failure ends the run.
# shellcheck source-path=SCRIPTDIR
set -Eeu
cd /test
. ./mesh.sh
. ./steps.sh

passed=0
finish() {
  local status=$?
  if [ $status -ne 0 ]; then
    SYSTEMD_COLORS=0 journalctl -o short-monotonic -n 60 -u dfrcad -u 'mesh-*' | cat
    dfrcactl status | cat
  fi
  printf '%d passed, %d failed\nguest-exit %d\n' $passed $((status != 0)) $status
  stty sane </dev/console # waits for the output to drain
}
trap finish EXIT
trap 'echo "FAIL ${FUNCNAME[*]}, line $LINENO: $BASH_COMMAND"' ERR

printf '\nguest-start\nLinux %s, %s\n' "$(uname -r)" "$(systemctl --version | sed -n 1p)"
for step in "${steps[@]}"; do
  began=$SECONDS
  "$step"
  passed=$((passed + 1))
  echo "ok   ${step//_/ } ($((SECONDS - began)) s)"
done
