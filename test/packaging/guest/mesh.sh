# shellcheck shell=bash
# A mesh of two routers, each with the radios m0 and m1 on channel 1. One is this
# system. The other is the network namespace "peer", with a dfrcad of its own.

peer() { ip netns exec peer "$@"; }
here() { "$@"; }

# within SECONDS COMMAND... repeats a command until it succeeds.
within() {
  local end=$((SECONDS + $1))
  until "${@:2}" &>/tmp/last; do
    if [ $SECONDS -ge $end ]; then
      echo "still failing after $1 s: ${*:2}" && cat /tmp/last
      return 1
    fi
    sleep 1
  done
}

# new_radios gives both routers two fresh interfaces that have joined nothing.
new_radios() {
  local phy side i=0
  systemctl stop dfrcad 'mesh-*'
  [ -e /run/netns/peer ] || ip netns add peer
  modprobe -r mac80211_hwsim
  rm -rf /var/lib/dfrca/* /run/peer
  modprobe mac80211_hwsim radios=4
  for phy in /sys/class/ieee80211/*; do
    side=here
    iw dev "$(ls "$phy/device/net")" del
    if [ $i -ge 2 ]; then
      side=peer
      iw phy "${phy##*/}" set netns name peer
    fi
    $side iw phy "${phy##*/}" interface add m$((i % 2)) type mp
    $side ip link set m$((i % 2)) up
    i=$((i + 1))
  done
}

join_open() { "$1" iw dev "$2" mesh join test freq 2412 HT20 beacon-interval 100 mesh_fwding=0; }

# join_encrypted SIDE RADIO gives the radio to wpa_supplicant, with the control
# socket where Debian has it.
join_encrypted() {
  local name=mesh-wpa-$1-$2 sockets=/run/wpa_supplicant place=()
  [ "$1" = here ] || sockets=/run/peer-wpa place=(-p NetworkNamespacePath=/run/netns/peer)
  cat >"/tmp/$name" <<END
ctrl_interface=DIR=$sockets GROUP=netdev
network={
  ssid="test"
  mode=5
  frequency=2412
  scan_freq=2412
  beacon_int=100
  disable_ht40=1
  mesh_fwding=0
  key_mgmt=SAE
  sae_password="only for this test"
  ieee80211w=2
}
END
  systemd-run --quiet --collect --unit "$name" "${place[@]}" wpa_supplicant -i "$2" -c "/tmp/$name"
}

# add_access_point RADIO has hostapd run ap-RADIO on the same phy.
add_access_point() {
  iw dev "$1" interface add "ap-$1" type __ap addr "02:aa:00:00:00:0${1#m}"
  printf '%s\n' "interface=ap-$1" "ssid=$1" hw_mode=g channel=1 ieee80211n=1 ctrl_interface=/run/hostapd >"/tmp/ap-$1"
  systemd-run --quiet --collect --unit "mesh-ap-$1" hostapd "/tmp/ap-$1"
  within 30 access_point_on "$1" 2412
}

access_point_on() { hostapd_cli -p /run/hostapd -i "ap-$1" status | grep -cxE "state=ENABLED|freq=$2" | grep -qx 2; }
supplicant_on() { wpa_cli -i "$1" status | grep -cxE "key_mgmt=SAE|freq=$2" | grep -qx 2; }

start_daemons() {
  printf '%s\n' 'key_file = "/etc/dfrca/key"' 'name = "peer"' 'state_dir = "/run/peer"' 'control_socket = "/run/peer/control.sock"' >/tmp/peer.toml
  systemd-run --quiet --collect --unit mesh-peer -p NetworkNamespacePath=/run/netns/peer dfrcad --config /tmp/peer.toml
  systemctl start dfrcad
}

frequency() { "$1" iw dev "$2" info | sed -n 's/.*channel [0-9]* (\([0-9]*\) MHz.*/\1/p'; }

# retuned succeeds once a radio of ours has left channel 1 and the change is over.
retuned() {
  status_has '.change == null and any(.radios[]; .channel > 1) and .neighbours[0].state == "up"' &&
    iw dev | grep -qP 'channel (?!1 )\d+ '
}

status_has() { dfrcactl status --json | jq -e "$1" >/dev/null; }

# peer_answers pings the peer over a pair of radios that share a channel.
peer_answers() {
  local ours theirs address
  for ours in m0 m1; do
    for theirs in m0 m1; do
      [ "$(frequency here $ours)" = "$(frequency peer $theirs)" ] || continue
      address=$(peer ip -j -6 address show dev $theirs | jq -r '.[0].addr_info[0].local')
      if ping -c 1 -W 2 "$address%$ours"; then return 0; fi
    done
  done
  return 1
}
