package doctor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio"
)

// checkSystem returns the radios that could carry our packets.
func (x *examination) checkSystem(system *radio.System) (usable []radio.Radio) {
	if err := system.CheckPrivileges(); err != nil {
		x.add("privileges", Problem, err.Error(), "The packaged service has it. Run this check as root, too.")
	} else {
		x.add("privileges", OK, "radios may be retuned", "")
	}
	snapshot, err := system.Read()
	if err != nil {
		x.add("radios", Problem, err.Error(), "See what `dmesg` says of the Wi-Fi driver.")
		return nil
	}
	if snapshot.Country == "00" || snapshot.Country == "" {
		x.add("country", Warning, "none is set, so few channels are allowed", "Set yours with `iw reg set CC`, and in your network config.")
	} else {
		x.add("country", OK, snapshot.Country, "")
	}
	var managed []radio.Radio
	var names []string
	for _, r := range snapshot.Radios {
		names = append(names, r.Name)
		var chosen config.Radio
		if x.config != nil {
			chosen = x.config.Radio(r.Name)
		}
		if chosen.Exclude {
			x.add("radios", OK, r.Name+" is excluded", "")
			continue
		}
		managed = append(managed, r)
		if x.checkRadio(r, chosen) {
			usable = append(usable, r)
		}
	}
	if x.config != nil && x.config.Unmatched(names) != nil {
		x.addNotice("config", notice.UnusedSection.With(strings.Join(x.config.Unmatched(names), ", ")))
	}
	for _, r := range usable {
		x.checkStack(r, managed)
	}
	switch len(managed) {
	case 0:
		x.add("radios", Problem, "there is no mesh-point or IBSS interface to manage", "Make one with `iw phy phy0 interface add mesh0 type mp`, or in your network config.")
	case 1:
		x.add("radios", OK, "with one radio, the mesh moves as a whole, and gains only where other networks crowd its channel", "")
	}
	return usable
}

func (x *examination) checkRadio(r radio.Radio, chosen config.Radio) (usable bool) {
	if !r.Joined && slices.ContainsFunc(x.notices, func(n notice.Notice) bool {
		return n.Radio == r.Name && (n.Code == notice.Checking || n.Code == notice.Silenced)
	}) {
		return false // the daemon's notice says why
	}
	x.checkRadar(r)
	if !r.Joined {
		x.add("radios", Problem, r.Name+" has joined no mesh", fmt.Sprintf("Bring it up, and join: `iw dev %s mesh join NAME freq MHZ`.", r.Name))
		return false
	}
	allowed := x.checkIndoors(r, chosen)
	switch {
	case r.Pinned != "":
		r.Pin.Radio = r.Name
		check := "radios"
		if r.Pin.Code == notice.NoSupplicant {
			check = "owner"
		}
		x.addNotice(check, r.Pin)
	case len(allowed) > 0 && !slices.Contains(allowed, r.Channel.Primary) && !chosen.Pin:
		x.add("radios", Warning, fmt.Sprintf("%s is on channel %v, which it should leave", r.Name, r.Channel),
			"A plan moves it unless that would cut a link. If it stays, allow its neighbours' radios one of its channels.")
	case len(allowed) < 2 && !chosen.Pin:
		x.add("radios", Warning, r.Name+" has no other channel to go to", "Check the country, the channel width, and channels and indoor in the config.")
	default:
		x.add("radios", OK, fmt.Sprintf("%s is on channel %v, of %d allowed; its owner is %s", r.Name, r.Channel, len(allowed), r.Owner), "")
	}
	if !r.LinkLocal.IsValid() {
		x.add("address", Problem, r.Name+" has no IPv6 link-local address", fmt.Sprintf("If `ip address show %s` says dadfailed, another router has its MAC address. Otherwise take it down and up.", r.Name))
		return false
	}
	x.add("address", OK, fmt.Sprint(r.Name, " has ", r.LinkLocal), "")
	return true
}

// checkRadar says what the kernel knows of radar, whether or not the daemon runs.
func (x *examination) checkRadar(r radio.Radio) {
	onIt := r.Joined && slices.ContainsFunc(r.Channel.Parts(), func(f spectrum.MHz) bool { return slices.Contains(r.DFS.Struck, f) })
	switch {
	case onIt:
		x.add("radar", Problem, fmt.Sprintf("%s still sends on channel %v, where there is radar", r.Name, r.Channel), "Take it off that channel now, or start dfrcad in active mode.")
	case len(r.DFS.Struck) > 0:
		x.add("radar", Warning, fmt.Sprintf("radar has barred channel %s for %s", numbers(r.DFS.Struck), r.Name), "Wait: `dfrcactl channels` shows when it is free again.")
	case slices.Contains(r.DFS.Primaries, r.Channel.Primary):
		x.add("radar", OK, fmt.Sprintf("%s is on a DFS channel, and its driver detects radar; checked: %s", r.Name, numbers(r.DFS.Checked)), "")
	}
}

func numbers(channels []spectrum.MHz) string {
	var list []string
	for _, f := range channels {
		list = append(list, fmt.Sprint(f.Number()))
	}
	return cmp.Or(strings.Join(list, ", "), "none")
}

// checkStack says what carries a radio's traffic, and how that limits plans. The daemon may
// also have found out by trying.
func (x *examination) checkStack(r radio.Radio, managed []radio.Radio) {
	carries := fmt.Sprintf("%s carries %v", r.Name, r.Stack)
	i := slices.IndexFunc(x.running, func(known protocol.RadioStatus) bool { return known.Name == r.Name && known.Limit != "" })
	switch rule := site.RuleOf(r, managed); {
	case rule.Why != "":
		x.add("stack", Warning, carries+"; "+rule.Why, rule.Fix)
	case i >= 0:
		why, fix, _ := strings.Cut(x.running[i].Limit, ". ")
		x.add("stack", Warning, carries+"; "+why, fix)
	default:
		x.add("stack", OK, carries, "")
	}
}

// checkIndoors says where a radio is assumed to stand, and returns the channels that
// this leaves.
func (x *examination) checkIndoors(r radio.Radio, chosen config.Radio) []spectrum.MHz {
	c, home := cmp.Or(x.config, &config.Config{}), x.home(r, chosen)
	channels := site.ChannelsOf(r, c, home)
	left := numbers(channels.Allowed)
	switch {
	case len(r.IndoorOnly) == 0:
		x.add("indoor", OK, fmt.Sprintf("%s has no indoor-only channels in its band; it may use: %s", r.Name, left), "")
	case c.Indoor:
		x.add("indoor", OK, fmt.Sprintf("%s is indoors, as the config says; it may use: %s", r.Name, left), "")
	case channels.Indoors:
		x.add("indoor", OK, fmt.Sprintf("%s is assumed to be indoors, because its home channel %d is indoor-only; it may use: %s", r.Name, home.Number(), left), "")
	default:
		x.add("indoor", OK, fmt.Sprintf("%s is assumed to be outdoors, unless you set indoor = true; it may use: %s", r.Name, left), "")
	}
	return channels.Allowed
}

// home returns a radio's home channel, as the daemon would find it.
func (x *examination) home(r radio.Radio, chosen config.Radio) spectrum.MHz {
	home := chosen.Home
	if home == 0 && x.config != nil && x.config.UCI {
		wireless, _ := site.Wireless(x.file, r) // the daemon warns if it cannot be read
		home = wireless.Channel
	}
	for _, known := range x.running {
		if known.Name == r.Name {
			home = cmp.Or(home, r.Channel.Primary.Band().Frequency(known.HomeChannel))
		}
	}
	return cmp.Or(home, r.Channel.Primary)
}
