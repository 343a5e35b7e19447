//go:build lab

package guest

import (
	"os"
	"strings"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/netlink/nlenc"
	"golang.org/x/sys/unix"
)

// Debian's iw cannot join a mesh on a DFS channel, so these talk to nl80211 themselves. All the
// phys of the machine share the channels' states: one check, or one radar, counts for every router.

// nl80211 opens a socket in the radio's router, and sends a command for a 20 MHz channel.
func (r *Radio) nl80211(command uint8, megahertz int, more ...netlink.Attribute) (conn *genetlink.Conn, family genetlink.Family) {
	l := r.Router.lab
	l.t.Helper()
	l.check(r.Router.Do(func() (err error) {
		conn, err = genetlink.Dial(nil)
		return err
	}))
	l.t.Cleanup(func() { conn.Close() })
	family, err := conn.GetFamily("nl80211")
	l.check(err)
	number := func(kind uint16, n int) netlink.Attribute {
		return netlink.Attribute{Type: kind, Data: nlenc.Uint32Bytes(uint32(n))}
	}
	data, err := netlink.MarshalAttributes(append(more,
		number(unix.NL80211_ATTR_IFINDEX, r.Interface().Index), number(unix.NL80211_ATTR_BEACON_INTERVAL, 100),
		number(unix.NL80211_ATTR_WIPHY_FREQ, megahertz), number(unix.NL80211_ATTR_WIPHY_CHANNEL_TYPE, unix.NL80211_CHAN_HT20)))
	l.check(err)
	_, err = conn.Execute(genetlink.Message{Header: genetlink.Header{Command: command}, Data: data}, family.ID, netlink.Request|netlink.Acknowledge)
	l.check(err)
	return conn, family
}

// Check listens for radar on a channel, which takes a minute. In America, join it within two seconds.
func (r *Radio) Check(megahertz int) {
	l := r.Router.lab
	l.t.Helper()
	conn, family := r.nl80211(unix.NL80211_CMD_RADAR_DETECT, megahertz)
	for _, group := range family.Groups {
		if group.Name == unix.NL80211_MULTICAST_GROUP_MLME {
			l.check(conn.JoinGroup(group.ID))
		}
	}
	for began := time.Now(); time.Since(began) < 50*time.Second; { // newer kernels also announce its start
		l.check(conn.SetReadDeadline(began.Add(90 * time.Second)))
		_, _, err := conn.Receive()
		l.check(err)
	}
}

// JoinDFS is Join for a channel that has been checked, at 20 MHz.
func (r *Radio) JoinDFS(megahertz int) {
	r.Router.lab.t.Helper()
	r.nl80211(unix.NL80211_CMD_JOIN_MESH, megahertz,
		netlink.Attribute{Type: unix.NL80211_ATTR_MESH_ID, Data: []byte(MeshID)}, netlink.Attribute{Type: unix.NL80211_ATTR_HANDLE_DFS})
	r.IW("set mesh_param mesh_fwding=0")
}

// Radar has the radio hear radar on its channel.
func (r *Radio) Radar() {
	r.Router.lab.t.Helper()
	r.Router.lab.check(os.WriteFile("/sys/kernel/debug/ieee80211/"+r.phy+"/hwsim/dfs_simulate_radar", []byte("1"), 0))
}

// Sends reports whether the interface is on the air. During a check, iw already shows the channel.
func (r *Radio) Sends() bool {
	carrier, _ := r.Router.Command("cat", "/sys/class/net/"+r.Name+"/carrier").Output() // it cannot be read while the interface is down
	return strings.TrimSpace(string(carrier)) == "1"
}
