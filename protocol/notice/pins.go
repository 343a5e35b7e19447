package notice

// Pins that the interface, its driver, or the programs beside it set.
var (
	InterfaceGone = declare("interface_gone", Warning, "its interface is gone", "make it again, or plans go on without it")
	InterfaceDown = declare("interface_down", Warning, "the interface is down", "bring it up")
	NotJoined     = declare("not_joined", Warning, "the interface has not joined a network", "configure it and join one")
	NoAddress     = declare("no_address", Problem, "it has no IPv6 link-local address", "check that no other router has its MAC address, and take it down and up")
	OddWidth      = declare("odd_width", Warning, "its channel is not one block of 20, 40, 80 or 160 MHz", "configure one of those widths")
	Restricted    = declare("restricted_channel", Warning,
		"it was put on channel {}, which is a no-IR channel, or a DFS channel on which its driver reports no radar detection", "configure another to let it move")
	Unreadable   = declare("unreadable", Warning, "its {} cannot be read ({})", "restart the interface")
	NoSupplicant = declare("supplicant_unreachable", Warning, "another program runs it and cannot be reached ({})",
		"give wpa_supplicant a ctrl_interface that this process may open")
	NoHostapd = declare("hostapd_unreachable", Warning, "it shares its phy with the access point {}, whose hostapd cannot be reached ({})",
		"give hostapd a ctrl_interface that this process may open")
	NoMeshID = declare("mesh_id_unknown", Warning, "its driver cannot switch along with the access point, and a rejoin needs the mesh id, which is unknown",
		"let wpa_supplicant run the interface")
	RestartsAccessPoint = declare("restarts_access_point", Warning,
		"its driver cannot switch along with the access point, and OpenWrt restarts that at each rejoin", "give the access point another phy")
	MultiLink = declare("multi_link", Warning, "it shares its phy with a link of the multi-link interface {}, which cannot be moved",
		"take this band out of that interface")
	SharedPhy = declare("shared_phy", Warning, "it shares its phy with {}, which cannot be moved", "give that interface another phy")
	// ByDriver is for a program that drives protocol.Machine, and gives only a text.
	ByDriver = declare("pinned_by_driver", Warning, "{}", "")
)

// Pins that the operator has asked for.
var (
	ConfigPin = declare("config_pin", Info, "the config pins it", "")
	Observing = declare("observing", Info, "this router is in observe mode", "")
	Restored  = declare("restored", Info, "home channels are being kept", "run `dfrcactl resume` to plan again")
	Paused    = declare("paused", Info, "planning is paused", "run `dfrcactl resume` to plan again")
	Moved     = declare("moved_by_operator", Info, "an operator has moved it to this channel", "run `dfrcactl resume` to plan again")
	NotQuiet  = declare("waits_for_quiet_hours", Info, "plans wait for the quiet hours", "")
)

// Pins that follow from the state of the mesh.
var (
	Stranger = declare("stranger", Warning, "a neighbour uses it that runs no dfrcad, or has another key",
		"run dfrcad there with this mesh's key, or plans go on around this radio")
	SlowNeighbour = declare("neighbour_silent", Warning, "{} uses it, and the dfrcad there has stopped answering",
		"check whether that router is overloaded, or its dfrcad has ended")
	OffTarget = declare("off_target", Warning, "it is not on the channel that it should be on", "see `dfrcactl history` for what moved it")
	Checking  = declare("checking_for_radar", Info, "it listens for radar on channel {} before it may send there", "")
	Silenced  = declare("silenced_by_radar", Problem, "it is off the air, because radar has barred every channel that it may use",
		"allow it more channels, or wait until one is free")
	BridgeLoop = declare("bridge_without_stp", Warning, "it is in a bridge without STP, and could meet another mesh radio in its band",
		"switch STP on")
	NewPeer     = declare("new_peer", Info, "a radio that has just peered with it has yet to answer", "")
	WarmingUp   = declare("warming_up", Info, "its traffic is still being measured", "")
	Awaiting    = declare("awaits_neighbour", Info, "it waits for {} to return", "")
	RoutingLags = declare("awaits_routing", Info, "routing has yet to learn that {} is back", "")
	PoorLink    = declare("poor_link", Warning, "its link to {} keeps failing", "check that link's signal and antennas")
	Resting     = declare("moved_twice", Info, "plans have moved it twice within a day", "")
	CheckLapses = declare("check_would_lapse", Info, "to come back to this channel it would need another check for radar, so it moves only in the quiet hours",
		"set quiet_hours, or run `dfrcactl move`")
)
