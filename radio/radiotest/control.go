package radiotest

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Control is how a stand-in for wpa_supplicant or hostapd can be reached.
type Control int

// The ways to reach a program.
const (
	None        Control = iota // the program does not run
	Socket                     // by its control socket
	Ubus                       // by ubus alone; for hostapd
	Unreachable                // its control socket denies us access
)

// program returns the stand-in that controls an interface.
func (r *Router) program(ifname string) (*Radio, Control, func(words []string) string) {
	if rad := r.first(func(r *Radio) bool { return r.name == ifname }); rad != nil {
		return rad, rad.config.Supplicant, rad.supplicant
	}
	if rad := r.first(func(r *Radio) bool { return r.apName() == ifname && !r.ap.dropped }); rad != nil {
		return rad, rad.config.AccessPoint, rad.hostapd
	}
	return nil, None, nil
}

func (k kernel) ControlSockets(ifname string) []string {
	defer k.world.lock()()
	if ifname == "global" && k.first(func(r *Radio) bool { return r.faults.OnlyGlobalSocket }) != nil {
		return []string{"/run/control/global"}
	}
	if rad, control, _ := k.program(ifname); (control == Socket || control == Unreachable) && (rad.name != ifname || !rad.faults.OnlyGlobalSocket) {
		return []string{"/run/control/" + ifname}
	}
	return nil
}

func (k kernel) DialControl(socket string) (net.Conn, error) {
	defer k.world.lock()()
	rad, control, answer := k.program(path.Base(socket))
	if own := k.first(func(r *Radio) bool { return r.faults.OnlyGlobalSocket }); own != nil && path.Base(socket) == "global" {
		rad, control, answer = own, Socket, func(words []string) string {
			if named := k.first(func(r *Radio) bool { return words[0] == "IFNAME="+r.name }); named != nil {
				return named.supplicant(words[1:])
			}
			return "FAIL-NO-IFNAME-MATCH\n"
		}
	} else if control == None || rad.name == path.Base(socket) && rad.faults.OnlyGlobalSocket {
		return nil, unix.ENOENT
	}
	if control != Socket {
		return nil, unix.EACCES
	}
	client, server := net.Pipe()
	silent := rad.faults.Silent
	go func() {
		defer server.Close()
		if silent {
			_, _ = io.Copy(io.Discard, server) // until the client gives up
			return
		}
		command := make([]byte, 512)
		if n, err := server.Read(command); err == nil {
			unlock := k.world.lock()
			reply := answer(strings.Fields(string(command[:n])))
			unlock()
			_, _ = server.Write([]byte(reply)) // the client may have given up
		}
	}()
	return client, nil
}

// supplicant answers as wpa_supplicant does, for one network with the id 3.
func (r *Radio) supplicant(words []string) string {
	switch command := strings.Join(words, " "); {
	case command == "STATUS" && !r.joined():
		return "wpa_state=DISCONNECTED\n"
	case command == "STATUS":
		mode := map[radio.Kind]string{radio.Mesh: "mesh", radio.IBSS: "IBSS"}[r.config.Kind]
		return fmt.Sprintf("freq=%d\nssid=%s\nid=3\nmode=%s\nwpa_state=COMPLETED\n", r.chandef.Primary, r.config.Network, mode)
	case command == "GET_NETWORK 3 disable_vht":
		return map[bool]string{false: "0", true: "1"}[r.noVHT]
	case command == "GET country":
		return "US"
	case command == "AP_SCAN 2":
	case command == "DISCONNECT":
		r.leave()
		r.stopWithSupplicant()
	case command == "SELECT_NETWORK 3":
		// It knows nothing of parameters that were set behind its back, and it says OK
		// before it has tried.
		n := r.configured()
		if r.config.Kind == radio.Mesh {
			n.Mesh = withParameters(n.Mesh, attr.U8(unix.NL80211_MESHCONF_FORWARDING, 1))
		}
		join := func() {
			if c := r.supplicantChoice(); !r.countsDown && r.supplicantCanJoin(c) && r.tryJoin(n, chandef(c)) == 0 {
				r.startWithSupplicant()
			}
		}
		if r.faults.DelayJoin > 0 {
			r.router.world.after(&r.joining, r.faults.DelayJoin, join)
		} else {
			join()
		}
	case len(words) != 4 || !strings.HasPrefix(command, "SET_NETWORK 3 "):
		return "FAIL\n"
	case words[2] == "scan_freq":
		r.preferred = megahertz(words[3])
	case words[2] == "disable_ht40":
		r.only20 = words[3] == "1"
	case words[2] == "disable_vht":
		r.noVHT = words[3] == "1"
	case words[2] == "max_oper_chwidth":
		r.widest = 40 << megahertz(words[3])
	}
	return "OK\n"
}

func (r *Radio) supplicantChoice() spectrum.Channel {
	c := spectrum.Fit(r.preferred, cmp.Or(r.widest, r.config.Channel.Width))
	if r.only20 {
		c = spectrum.Fit(r.preferred, 20)
	}
	if wide := spectrum.Fit(r.preferred, 80); r.faults.Widen && r.router.mayUse(wide) {
		c = wide
	}
	if r.noVHT {
		c = spectrum.Fit(c.Primary, min(c.Width, 40))
	}
	if c.Width >= 40 && slices.Contains(r.faults.SwapPrimary, c.Primary) {
		c.Primary = 2*spectrum.Fit(c.Primary, 40).Centre - c.Primary
	}
	return c
}

// supplicantCanJoin is false where version 2.10 fails on a radio with HE.
func (r *Radio) supplicantCanJoin(c spectrum.Channel) bool {
	block := spectrum.Fit(c.Primary, 80)
	return r.noVHT || r.config.Kind != radio.Mesh || c.Primary.Band() != spectrum.Band5G ||
		r.router.mayUse(block) && (c.Width != 40 || c.Centre < block.Centre)
}

// megahertz gives 0, which is no channel, for a word that is no frequency.
func megahertz(word string) spectrum.MHz {
	n, _ := strconv.ParseUint(word, 10, 16)
	return spectrum.MHz(n)
}
