# shellcheck shell=bash disable=SC2034
# What the package and its unit must do, in order.

steps=(
  a_fresh_install_asks_for_a_key
  a_start_with_no_key_fails_once
  it_starts_with_a_key
  it_is_confined
  every_user_may_ask_and_only_root_may_order
  it_reloads
  a_bad_reload_fails_and_changes_nothing
  it_retunes_and_redirects
  the_watchdog_restarts_it
  an_upgrade_restarts_it_and_keeps_its_files
  an_upgrade_with_a_bad_config_leaves_it_running
  it_retunes_bridge_ports
  it_retunes_through_wpa_supplicant_and_hostapd
  removal_keeps_the_key
  a_purge_leaves_nothing
)

config=/etc/dfrca/dfrcad.toml
property() { systemctl show dfrcad --value --property "$1"; }
logged() { journalctl -t dfrcad -t systemd | grep "$1"; }
as_nobody() { setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }
# set -e overlooks a command that begins with "!".
not() { ! "$@"; }
replaced() { [ "$(property SubState)" = running ] && [ "$(property MainPID)" != "$1" ]; }

a_fresh_install_asks_for_a_key() {
  dpkg -i old.deb &>/tmp/out
  grep -q 'dfrcactl keygen' /tmp/out
  [ "$(property ActiveState)" = inactive ]
  [ "$(property UnitFileState)" = enabled ]
}

a_start_with_no_key_fails_once() {
  not systemctl start dfrcad 2>/dev/null
  within 10 logged 'dfrcactl keygen'
  sleep 4 # twice RestartSec
  [ "$(property ActiveState)" = failed ]
  [ "$(property NRestarts)" = 0 ]
}

it_starts_with_a_key() {
  (umask 077 && dfrcactl keygen >/etc/dfrca/key)
  modprobe cfg80211
  systemctl start dfrcad
  status_has '.version == "1.0.0-rc1"'
}

it_is_confined() {
  systemd-analyze security --threshold=25 dfrcad >/tmp/out
  echo "     $(grep -o 'Overall exposure.*[0-9]' /tmp/out)"
  grep -qP '^CapEff:\t0*3000$' "/proc/$(property MainPID)/status" # NET_ADMIN and NET_RAW
  grep -qP '^Seccomp:\t2$' "/proc/$(property MainPID)/status"
}

every_user_may_ask_and_only_root_may_order() {
  as_nobody dfrcactl status >/dev/null
  not as_nobody dfrcactl pause 2>/tmp/out
  grep -q 'permission denied' /tmp/out
}

it_reloads() {
  local pid
  new_radios
  join_open here m0
  systemctl start dfrcad
  pid=$(property MainPID)
  sed -i 's/^#name = .*/name = "reloaded"/' $config
  systemctl reload dfrcad
  within 10 status_has '.name == "reloaded"'
  [ "$(property MainPID)" = "$pid" ]
}

a_bad_reload_fails_and_changes_nothing() {
  local pid
  pid=$(property MainPID)
  echo 'chanels = [1]' >>$config
  not systemctl reload dfrcad 2>/dev/null
  within 10 logged 'unknown key "chanels"'
  status_has '.name == "reloaded"'
  [ "$(property MainPID)" = "$pid" ]
  sed -i '$d' $config
}

it_retunes_and_redirects() {
  local monitor
  new_radios
  each_radio join_open
  stdbuf -oL nft monitor rules >/tmp/rules &
  monitor=$!
  start_babeld
  start_daemons
  within 120 retuned
  within 20 ends_answer
  within 20 grep 'add rule netdev dfrca' /tmp/rules
  kill $monitor
  echo "     $(grep -E '^(VmRSS|RssAnon)' "/proc/$(property MainPID)/status" | xargs)"
}

the_watchdog_restarts_it() {
  local pid
  pid=$(property MainPID)
  [ "$(property NRestarts)" = 0 ] # it has fed the watchdog so far
  touch /run/dfrca/witness
  kill -STOP "$pid"
  within 90 replaced "$pid"
  within 10 logged 'dfrcad.service: Watchdog timeout'
  [ -e /run/dfrca/witness ]
}

an_upgrade_restarts_it_and_keeps_its_files() {
  local pid first
  pid=$(property MainPID)
  first=$(dfrcactl history --json | jq -ec '.[0]')
  sha256sum $config /etc/dfrca/key >/tmp/sums
  dpkg -i new.deb >/dev/null
  replaced "$pid"
  status_has '.version == "1.0.0"'
  sha256sum --quiet --check /tmp/sums
  [ "$(dfrcactl history --json | jq -c '.[0]')" = "$first" ]
  [ -e /run/dfrca/witness ]
  within 60 settled
  within 20 ends_answer
}

an_upgrade_with_a_bad_config_leaves_it_running() {
  local pid
  pid=$(property MainPID)
  echo 'chanels = [1]' >>$config
  dpkg -i new.deb &>/tmp/out
  grep -q 'unknown key "chanels"' /tmp/out
  [ "$(property MainPID)" = "$pid" ]
  sed -i '$d' $config
}

it_retunes_bridge_ports() {
  new_radios
  face_the_ends # a bridge keeps all its pairs
  for radio in m0 m1; do
    ip link add "br-$radio" up type bridge stp_state 1 forward_delay 200
    ip link set $radio master "br-$radio"
    echo 1 >/proc/sys/net/ipv6/conf/$radio/disable_ipv6
  done
  each_radio join_open
  start_daemons
  within 120 retuned
  systemctl stop dfrcad
  for radio in m0 m1; do ip link del "br-$radio"; done
}

it_retunes_through_wpa_supplicant_and_hostapd() {
  new_radios
  for radio in m0 m1; do add_access_point $radio; done
  each_radio join_encrypted
  within 90 ends_answer
  start_babeld
  start_daemons
  within 120 retuned
  for radio in m0 m1; do
    within 10 supplicant_on $radio "$(frequency here $radio)"
    within 10 access_point_on $radio "$(frequency here $radio)"
  done
  within 30 ends_answer
}

removal_keeps_the_key() {
  systemctl stop 'mesh-*'
  dpkg --remove dfrca >/dev/null
  [ "$(property ActiveState)" = inactive ]
  sha256sum --quiet --check /tmp/sums
}

a_purge_leaves_nothing() {
  dpkg --purge dfrca >/dev/null
  [ -z "$(find /etc /run /usr /var/lib -name '*dfrca*' | tee /dev/stderr)" ]
}
