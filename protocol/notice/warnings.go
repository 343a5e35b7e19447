package notice

// Warnings about the mesh.
var (
	Overloaded = declare("overloaded", Warning, "dfrcad cannot keep its deadlines, so it takes part in no change",
		"find what takes the processor; dfrcad takes part again by itself")
	CutOff = declare("cut_off", Problem, "every neighbour is lost", "check their power; dfrcad searches for them by itself")
	Radar  = declare("radar", Warning, "radar has barred channel {} for 30 minutes", "")
	// RadarIgnored is the loudest of all, because the router breaks the law for as long as it lasts.
	RadarIgnored = declare("radar_ignored", Problem, "RADAR on the channel of {}, which goes on sending because this router only observes",
		"take it off that channel now, as the law demands, or set mode to active")
)

// Warnings about the daemon.
var (
	NoInterface = declare("no_interface", Problem, "waiting for a mesh-point or IBSS interface",
		"make one, with `iw phy phy0 interface add mesh0 type mp`, or in your network config")
	UnusedSection = declare("interface_unmatched", Warning, "interface {} in the config matches no radio", "correct its spelling, or remove that section")
	ReadingFails  = declare("reading_fails", Problem, "{}", "see what `dmesg` says of the Wi-Fi driver")
	SocketFails   = declare("socket_fails", Problem, "{}", "")
	ReloadFailed  = declare("reload_failed", Problem, "the reload failed, and the old config still runs: {}", "")
	NeedsRestart  = declare("needs_restart", Warning, "restart dfrcad to take up {}", "")
	KeyFile       = declare("key_file", Warning, "{}", "")
	StateUnsaved  = declare("state_unsaved", Problem, "{}",
		"free some space, or set state_dir; until then a restart forgets orders, and searches for its neighbours")
	StateLost = declare("state_lost", Warning, "the stored state was unusable, so the home channel of {} is unknown, and `restore` leaves it where it is",
		"set home_channel in the config, or restart the interface")
	WirelessUnread = declare("wireless_unread", Warning, "{}; the home channel is the one that each interface comes up on", "")
	RedirectFails  = declare("redirect_fails", Warning, "{}", "")
	MetricsOff     = declare("metrics_off", Warning, "metrics are off: {}", "correct metrics_listen, and restart")
	ClockUnset     = declare("clock_unset", Warning, "the clock is not set, so this router keeps no quiet hours, and leaves them to its neighbours",
		"give it a time server")
)
