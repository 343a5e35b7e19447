# shellcheck shell=bash
# Three routers in a line, all on channel 1. This system stands in the middle, with
# the radios m0 and m1. The ends are the network namespaces "left" and "right", each
# with a radio m0 and a dfrcad of its own. The two links disturb each other until
# one of our radios moves.

ends=(left right)

# on ROUTER COMMAND... runs a command on "here" or on an end.
on() { if [ "$1" = here ]; then "${@:2}"; else ip netns exec "$@"; fi; }

# background ROUTER NAME COMMAND... runs a command until the next new_radios.
background() {
  local place=()
  [ "$1" = here ] || place=(-p "NetworkNamespacePath=/run/netns/$1")
  systemd-run --quiet --collect --unit "mesh-$1-$2" "${place[@]}" "${@:3}"
}

# each_radio FUNCTION calls a function with each router and radio.
each_radio() {
  "$1" here m0
  "$1" here m1
  for end in "${ends[@]}"; do "$1" "$end" m0; done
}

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

# new_radios gives the routers fresh interfaces that have joined nothing.
new_radios() {
  systemctl stop dfrcad 'mesh-*'
  modprobe -r mac80211_hwsim
  rm -rf /var/lib/dfrca/* /run/{left,right}
  modprobe mac80211_hwsim radios=4
  each_radio take_phy
}

take_phy() {
  local -A hears=([left]=1 [here]=3 [right]=2)
  local spare=(/sys/class/net/wlan*) phy
  phy=$(<"${spare[0]}/phy80211/name")
  iw dev "${spare[0]##*/}" del
  echo "${hears[$1]}" >"/sys/kernel/debug/ieee80211/$phy/hwsim/group"
  if [ "$1" != here ]; then
    [ -e "/run/netns/$1" ] || ip netns add "$1"
    iw phy "$phy" set netns name "$1"
  fi
  on "$1" iw phy "$phy" interface add "$2" type mp
  on "$1" ip link set "$2" up
}

join_open() { on "$1" iw dev "$2" mesh join test freq 2412 HT20 beacon-interval 100 mesh_fwding=0; }

# join_encrypted ROUTER RADIO gives the radio to wpa_supplicant, with the control
# socket where Debian has it.
join_encrypted() {
  local sockets=/run/wpa_supplicant
  [ "$1" = here ] || sockets=/run/$1-wpa
  cat >"/tmp/wpa-$1-$2" <<END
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
  background "$1" "wpa-$2" wpa_supplicant -i "$2" -c "/tmp/wpa-$1-$2"
}

# add_access_point RADIO has hostapd run ap-RADIO on the same phy.
add_access_point() {
  iw dev "$1" interface add "ap-$1" type __ap addr "02:aa:00:00:00:0${1#m}"
  printf '%s\n' "interface=ap-$1" "ssid=$1" hw_mode=g channel=1 ieee80211n=1 ctrl_interface=/run/hostapd >"/tmp/ap-$1"
  background here "ap-$1" hostapd "/tmp/ap-$1"
  within 30 access_point_on "$1" 2412
}

# has_lines TEXT LINE... prints a text, and checks that it has each line.
has_lines() {
  local line
  echo "$1"
  for line in "${@:2}"; do grep -qxF "$line" <<<"$1" || return 1; done
}

access_point_on() { has_lines "$(hostapd_cli -p /run/hostapd -i "ap-$1" status)" state=ENABLED "freq=$2"; }

# supplicant_on also checks the frequency of the next join, which only an order over
# the control socket changes.
supplicant_on() {
  local wpa=(wpa_cli -p /run/wpa_supplicant -i "$1")
  has_lines "$("${wpa[@]}" status)" wpa_state=COMPLETED "freq=$2" && has_lines "$("${wpa[@]}" get_network 0 frequency)" "$2"
}

# start_babeld lets plans move a link to another of our radios.
start_babeld() {
  background here babeld babeld -I '' -S /tmp/babel-here m0 m1
  for end in "${ends[@]}"; do background "$end" babeld babeld -I '' -S "/tmp/babel-$end" m0; done
}

# face_the_ends leaves m0 in range of the left end only, and m1 of the right.
face_the_ends() {
  for k in 0 1; do echo $((k + 1)) >"/sys/kernel/debug/ieee80211/$(<"/sys/class/net/m$k/phy80211/name")/hwsim/group"; done
}

start_daemons() {
  for end in "${ends[@]}"; do
    printf '%s = "%s"\n' key_file /etc/dfrca/key name "$end" state_dir "/run/$end" control_socket "/run/$end/control.sock" >"/tmp/$end.toml"
    background "$end" dfrcad dfrcad --config "/tmp/$end.toml"
  done
  systemctl start dfrcad
}

frequency() { on "$1" iw dev "$2" info | sed -n 's/.*channel [0-9]* (\([0-9]*\) MHz.*/\1/p'; }

status_has() { dfrcactl status --json | jq -e "$1" >/dev/null; }
settled() { status_has '.change == null and [.neighbours[].state] == ["up", "up"]'; }

# retuned succeeds once iw shows our radios on two channels, and the change is over.
retuned() { [ "$(frequency here m0)" != "$(frequency here m1)" ] && settled; }

# ends_answer pings each end over a radio of ours that shares its channel.
ends_answer() {
  local end radio address
  for end in "${ends[@]}"; do
    address=$(ip -n "$end" -j -6 address show dev m0 | jq -r '.[0].addr_info[0].local')
    radio=m0
    [ "$(frequency here m0)" = "$(frequency "$end" m0)" ] || radio=m1
    ping -c 1 -W 2 "$address%$radio" || return 1
  done
}
