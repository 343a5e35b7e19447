package main

const (
	parts       = "protocol/internal/"
	coordinator = parts + "txn/coordinator.go"
	participant = parts + "txn/participant.go"
	guard       = parts + "guard/guard.go"
	packet      = parts + "adjacency/packet.go"
	pair        = parts + "adjacency/pair.go"
	stranger    = parts + "adjacency/stranger.go"
	retune      = parts + "tuner/retune.go"
	link        = "algo/refine/link.go"
	steering    = parts + "steering/steering.go"
	margin      = "algo/refine/margin.go"
	scan        = parts + "discovery/scan.go"
)

// simulated names a scenario on whole routers in the simulator.
func simulated(test string) []string {
	return []string{"./daemon/simulator/internal/world", "-run", "^" + test + "$"}
}

var mutants = []mutant{
	// A change.
	{"the link check after a switch", participant, "len(silent) > 0", "len(silent) < 0", simulated("TestSwitchThatBreaksOneLinkIsUndone")},
	{"the channel read-back", participant, "r.Retuning || !r.At(f, widths.At(r.Index))", "r == nil", simulated("TestSwitchThatTheDriverIgnoresIsUndone")},
	{"the undo of an unconfirmed change", participant, "case expired && part.switched &&", "case false &&", nil},
	{"one change at a time", participant, "case current != nil, !mayJoin,", "case !mayJoin,", nil},
	{"no change while stopping or going home", participant, "!mayJoin, ", "", []string{"./protocol"}},
	{"no change during a retune", participant, " e.tuner.Retuning(),", "", nil},
	{"no change that was abandoned", participant, "slices.Contains(e.finished.ids, p.Change),", "false,", nil},
	{"no change of an unknown cause", participant, "int(p.Cause) >= len(causes), ", "", nil},
	{"no change from a stale snapshot", participant, "!slices.Equal(p.From, e.tuner.Channels()),", "false,", nil},
	{"no confirmation before we have verified", participant, "p.Stage == wire.Confirmed && part.stage == wire.Verified", "p.Stage == wire.Confirmed", nil},
	{"a repair must find its router", participant, "!c.Reached(part.switchAt)", "false", nil},
	{"the old channel is stored until we have verified", participant, "radios[k].Channel = part.From[k]", "radios[k].Channel = part.To[k]", nil},
	{"a confirmation outlives a restart", participant, "e.finished.lastThatMovedUs = part.Change", "e.finished.lastThatMovedUs = 0", nil},
	{"the coordinator waits for every member", coordinator, "return p.stage < c.awaited", "return p.stage < 0", nil},
	{"a change must leave a route to each member", coordinator, "before[u] == nil || after[u] == nil ||", "before[u] == nil ||", nil},

	// What a router lets a change do.
	{"a participant's pins", guard, "pin != wire.Free && (pin != wire.Held || change.Cause == wire.Plan)", "pin != pin", simulated("TestRouterRefusesAChangeThatItsPinsForbid")},
	{"only offered channels", guard, "!slices.Contains(g.OfferedChannels(r), change.To[k])", "false", nil},
	{"a kept link has one channel", guard, "peer.Up && (ours == 0 || ours != peer.Channels.At(peer.Remote))", "ours != ours", nil},
	{"a neighbour that takes no part keeps its link", guard, "p.Up && change.Moved(p.Radio)", "false", nil},
	{"a busy link is kept", guard, "n.Flow.Busy() || ", "", nil},
	{"an idle link needs a detour", guard, "return g.hasDetour(change, n.ID)", "return true", nil},
	{"a radio that only scans hear is no stranger", stranger, "p.StrangerSince == 0 && t.heardByScan(p, advertised(p.Node))", "false", nil},
	{"a radio that has come back is a stranger", stranger, "t.clock.Within(Silence, p.silentAt)", "true", nil},
	{"no plan moves a radio whose link keeps failing", guard, "n.Up && g.links.Poor(n)", "false", nil},
	{"a stranger pins its radio", guard, "p.Radio == r.Index && g.links.StrangerDepends(p)", "false", nil},
	{"a radio waits for a lost neighbour", guard, "n.Radio == r.Index && g.waitsForLost(n)", "n == nil", nil},

	// The users' traffic.
	{"a plan stands only if traffic comes back", participant, "len(stalled) > 0", "len(stalled) < 0", simulated("TestChangeThatStopsTrafficIsUndoneAndNotRepeated")},
	{"a plan that stopped traffic is not repeated", participant, "e.guard.TrafficLost(part.switchAt)", "", simulated("TestChangeThatStopsTrafficIsUndoneAndNotRepeated")},
	{"a participant keeps the pairs that its stack needs", guard, "g.cutsKeptPair(change) || ", "", nil},
	{"no neighbour's radio joins a bridge port", guard, " || g.joinsBridgePort(change)", "", nil},
	{"leaving an illegal channel closes no loop", retune, "r.Rule < BridgeWithSTP || !taken(f)", "taken != nil", nil},
	{"a planner keeps those pairs", "algo/refine/move.go", "!s.bringAll(s.radios[entry.radio].tied, c) || ", "", nil},
	{"a bridge port meets no new radio", guard, " || !g.ClosesNoLoop(r, f)", "", nil},
	{"a bridge without STP stays at home", parts + "guard/stack.go", "return r.Rule == tuner.BridgeWithSTP", "return true", nil},
	{"a dead relay is noticed soon", pair, "inactive >= suspectAfter", "false", simulated("TestDormantLinkIsBackBeforeRoutingNeedsIt")},
	{"an idle link to a dead relay is checked soon", pair, "idle && !lostByOthers(p.Node)", "idle", simulated("TestIdleLinkToADeadRelayIsFoundDownSoon")},
	{"a busy link's other pairs are checked soon", pair, " && (n == nil || !n.Flow.Busy())", " && n != nil", simulated("TestIdleLinkToADeadRelayIsFoundDownSoon")},
	{"a dormant link that was up for a moment is not repaired", parts + "adjacency/neighbour.go", "n.Demand.Advertised == 0 && t.clock.Within(wakeLasts", "false && t.clock.Within(wakeLasts", nil},
	{"a radio that a neighbour's follows rejoins instead", retune, " || t.links.PeerFollowed()", "", simulated("TestRoutersThatDragTheirNeighboursFallBackToRejoining")},
	{"unlike radios keep every pair", "daemon/internal/site/rule.go", "!r.Stack.Within(other.Stack)", "false", nil},
	{"wpa_supplicant is kept off a VHT set-up that fails", "radio/join.go", "off := j.breaksSupplicantVHT(c)", "off := false", []string{"./radio"}},
	{"a radio that has left is not pinged", pair, " && !t.hasLeft(p, advertised)", "", nil},
	{"static routes beside Babel are found", "radio/layers.go", "else if link.OtherRoutes {", "else if false {", []string{"./daemon/internal/site"}},
	{"routing forgets only a neighbour that others have lost too", steering, "db.LostByOthers(n.ID) && ", "", nil},
	{"routing forgets a dead relay only once dormant links are up", steering, "!onward.Up && !onward.Poor &&", "false &&", nil},
	{"routing forgets a dead relay only once it knows the woken links", steering, "!clock.Due(db.LinkUpAt(l.Node) + babelHearsHello)", "false", nil},
	{"routing forgets a dead relay only once all its neighbours have lost it", steering, "onward.Node == dead && onward.Up ||", "", nil},
	{"a search after a boot", scan, "if r.Booted {", "if false {", simulated("TestReboots")},
	{"indoor-only channels stay indoors", "daemon/internal/site/site.go", "!channels.Indoors && slices.Contains(r.IndoorOnly, f)", "false", []string{"./daemon/doctor"}},

	// Radios.
	{"a station entry goes with its peering", "daemon/peering.go", "before[p] != 0 &&", "false &&", nil},
	{"a peer that has peered anew unseen loses its entry", "daemon/peering.go", " || s.PeerLinkID != before[p]", "", nil},
	{"a young station entry stays", "daemon/peering.go", "s.Connected > youngEntry && ", "", nil},
	{"an observer removes no station entry", "daemon/peering.go", "d.config.Mode != config.Observe", `config.Observe != ""`, nil},
	{"the kernel's list of legal channels", retune, "back && slices.Contains(r.Legal, f)", "back", simulated("TestRestoreKeepsOffAForbiddenHomeChannel")},
	{"leaving a channel that has become illegal", retune, "case r.Barred &&", "case false &&", nil},
	{"an observer retunes nothing", retune, `t.policy.Observe || r.Pinned != ""`, `r.Pinned != ""`, nil},
	{"a pinned radio is not retuned", retune, `t.policy.Observe || r.Pinned != ""`, "t.policy.Observe", nil},
	{"no scan while an access point has clients", scan, "case !r.Serving && ", "case ", simulated("TestRadioBesideClientsDoesNotScan")},
	{"no scan while the mesh has traffic", scan, "case d.carriesTraffic(r) &&", "case false &&", nil},
	{"no scan by a driver that it breaks", scan, "return r.NoScan || ", "return ", nil},
	{"going home keeps every link", parts + "admin/admin.go", "= onAir[u][i], onAir[v][j], true", "= ours[i], theirs[j], onAir == nil", nil},

	// Signals and widths.
	{"a margin on the new channel", margin, "(p.loss < leastTrueLoss || s.signal(p, c) >= needed)", "needed != 1", simulated("TestLinksKeepOffChannelsWithTooLittlePower")},
	{"no less power where the margin is unknown", margin, "!p.noMargin || ", "true || ", simulated("TestLinksKeepOffChannelsWithTooLittlePower")},
	{"less margin only for a pair that works now", margin, "a.origin == b.origin && ", "", nil},
	{"a search keeps a thin pair's detour", "algo/refine/move.go", " && s.firstExposed() < 0", "", nil},
	{"an adopted plan keeps a thin pair's detour", "algo/refine/adopt.go", "e >= 0 && !again", "e < -1", nil},
	{"a plan leaves no spare pair that would spoil it", "algo/refine/refine.go", "s.dropSpares()", "", nil},
	{"a spare pair stays if a link needs its radio", "algo/refine/spare.go", " && len(s.journal.links) == 0", "", nil},
	{"a spare pair stays if it does little harm", "algo/refine/tuning.go", "spareHarm = 0.25", "spareHarm = 0", []string{"./algo/refine", "-run", "SparePairStays"}},
	{"a ruled-out channel is left at any cost", "algo/refine/tuning.go", "strayGain = 1000", "strayGain = 0.25", simulated("TestRuledOutChannelsAreLeftAtAnyCost")},
	{"only pairs that have been heard", link, "return p, i >= 0", "return p, true", []string{"./algo/refine", "-run", "HasBeenHeard"}},
	{"what an undo teaches", guard, "g.links.MarkFailedPaths(switchedAt)", "", simulated("TestUndoTeachesWhatTheSignalDidNot")},
	{"a participant's limits on its width", guard, "!r.MayResize(change.To[k], width) || ", "", nil},
	{"no new width where the stack may not bear a rejoin", parts + "tuner/width.go", " && r.Rule <= KeepBusyPairs", "", nil},
	{"no rejoin beside a neighbour that would discard our traffic", guard, " || slices.ContainsFunc(g.links.Neighbours, g.keepsOldPeerings)", "", nil},
	{"only primaries that a rebooted radio can reach", parts + "tuner/radio.go", "r.keepWideChannels()", "", nil},
	{"no poor link is set aside that is the only way", parts + "adjacency/poor.go", " && redundant(n.ID)", "", nil},
	{"no late plan for a small gain", parts + "planner/margin.go", "m.late() || ", "", nil},
	{"no new plan while rate control settles", parts + "adjacency/switch.go", "n.Demand.HoldSpeed()", "", simulated("TestPlansDoNotChaseRateControl")},
	{"a flow keeps the pair that routing knows", "algo/refine/cost.go", "return newPairCost * s.unit", "return 3 * recoupleCost * s.unit", nil},
	{"no third switch for a small gain", parts + "planner/margin.go", " || m.switchedEnough()", "", nil},
	{"no plan while a restarted router's links look idle", parts + "planner/margin.go", "max(m.changedAt, m.demandLostAt)", "m.changedAt", simulated("TestRestartsCauseNoNewPlan")},
	{"distant radios are not new at the next change", parts + "planner/margin.go", "c.Hops >= wire.RegionHops &&", "false &&", simulated("TestRestartsCauseNoNewPlan")},
	{"radios that return after our restart are not new", parts + "planner/margin.go", " && !m.clock.Within(restartsTake, m.inheritedAt)", "", simulated("TestRestartsCauseNoNewPlan")},

	// Packets.
	{"the pong's nonce", packet, " && t.expectsPong(from, msg.Pong.Nonce)", "", simulated("TestReplayedPongProvesNothing")},
	{"the replay window", packet, "fresh && !window.Accept(header.Counter)", "window == nil", nil},
	{"the sender's boot", packet, "from.bootID == header.Index && ", "", nil},
	{"one hop only", packet, "p.OffLink || ", "", nil},
	{"the signature", parts + "wire/packet.go", "hmac.Equal(tag, k.sign(mac, from, to, signed))", "tag != nil && mac != nil", nil},
	{"few answers to pings that may be replays", pair, "t.clock.Now < p.nextAnswerAt", "false", nil},
}
