package main

const (
	parts       = "protocol/internal/"
	coordinator = parts + "txn/coordinator.go"
	participant = parts + "txn/participant.go"
	guard       = parts + "guard/guard.go"
	pin         = parts + "guard/pin.go"
	offer       = parts + "guard/offer.go"
	session     = parts + "auth/session.go"
	shift       = parts + "shift/shift.go"
	dfs         = parts + "dfs/dfs.go"
	radar       = parts + "tuner/radar.go"
	table       = parts + "adjacency/table.go"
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
	return []string{"./daemon/simulator/scenarios", "-run", "^" + test + "$"}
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
	{"no change of an unknown cause", participant, "p.Cause > wire.Restore, ", "", nil},
	{"no change from a stale snapshot", participant, "!slices.Equal(p.From, e.tuner.Channels()),", "false,", nil},
	{"no confirmation before we have verified", participant, "p.Stage == wire.Confirmed && part.stage == wire.Verified", "p.Stage == wire.Confirmed", nil},
	{"a repair must find its router", participant, "!part.reached(part.switchAt)", "false", nil},
	{"the old channel is stored until we have verified", parts + "txn/stored.go", "radios[k].Channel = part.From[k]", "radios[k].Channel = part.To[k]", nil},
	{"a confirmation outlives a restart", participant, "e.finished.lastThatMovedUs = part.Change", "e.finished.lastThatMovedUs = 0", nil},
	{"the coordinator waits for every member", coordinator, "return p.stage < c.awaited", "return p.stage < 0", nil},
	{"a change must leave a route to each member", coordinator, "before[u] == nil || after[u] == nil ||", "before[u] == nil ||", nil},
	{"no reply counts after the deadline", coordinator, " || e.clock.Now >= c.expiresAt", "", nil},
	{"no change while one is in doubt", participant, " e.inDoubt.change != 0, e.tuner", " e.tuner", nil},
	{"an imposed change keeps to the rules", participant, "!e.tuner.MayTune(e.tuner.Radios[k], prepare.To[k])", "false", nil},
	{"no switch after a stall", participant, "e.clock.Now > part.switchAt+switchWithin", "false", simulated("TestStalledDaemonDoesNotSwitchLate")},

	// The move of a whole subgraph.
	{"a shift waits for the furthest router's consent", shift, " || child && p.said.Stage < wire.Prepared", "", simulated("TestMoveThatWouldCutALinkIsRefused")},
	{"a shift waits for the furthest router's links", shift, "child && p.said.Stage != wire.Verified", "false", simulated("TestMoveThatBreaksAFarLinkIsUndoneEverywhere")},
	{"a shift cuts no weak link", parts + "guard/shift.go", "return g.LinkTooWeak(r, to)", `return ""`, simulated("TestMoveToLessPowerIsRefusedForAWeakLink")},

	// Radar.
	{"DFS: a radio leaves a barred channel", dfs, "w.leave(r, w.ensure(r.Target))", "", simulated("TestFaultsWithRadar")},
	{"DFS: the neighbours leave with it", dfs, `w.tuner.NoteRadar(theirs.From, w.db.Name(from)+" reported radar")`, "", simulated("TestRadarCostsLittleTraffic")},
	{"DFS: no change offers a barred channel", radar, "return t.Struck(r, f) }", "return false }", nil},
	{"DFS: a bar is stored", radar, "!slices.Equal(barred, t.savedBars)", "false", nil},
	{"DFS: no visit to an unchecked channel", scan, "return !r.NeedsCheck(f) && ", "return ", simulated("TestFaultsWithRadar")},
	{"DFS: no visit that would cost a check", scan, "return visit && !d.mayVisit(r, f)", "return false", []string{"./daemon", "-run", "America"}},
	{"DFS: a check comes before the join", "radio/check.go", "if j.needsCheck(at.Channel)", "if false", nil},
	{"DFS: weather radar gets ten minutes", "radio/check.go", "j.phy.Region != unix.NL80211_DFS_ETSI", "true", nil},
	{"DFS: the radio must detect radar at its width", "radio/dfs.go", " || restrictions != 0 && !d.phy.Detects(own.Width)", "", nil},
	{"DFS: the driver's bar holds", "radio/dfs.go", " && !d.anyPart(c, nl80211.Struck)", "", nil},
	{"DFS: wpa_supplicant's countdown is ended", "radio/check.go", "err == nil && j.Supplicant != nil", "false", nil},
	{"DFS: a check that stops traffic waits for the quiet hours", offer, "return g.policy.Hours == policy.Quiet || cause", "return true || cause", nil},

	// What a router lets a change do.
	{"a participant's pins", guard, "pin != wire.Free && (pin != wire.Held || change.Cause == wire.Plan)", "pin != pin", simulated("TestRouterRefusesAChangeThatItsPinsForbid")},
	{"only offered channels", guard, "!slices.Contains(g.OfferedChannels(r), change.To[k])", "false", nil},
	{"a kept link has one channel", guard, "peer.Up && (ours == 0 || ours != peer.Channels.At(peer.Remote))", "ours != ours", nil},
	{"a neighbour that takes no part keeps its link", guard, "p.Up && change.Moved(p.Radio)", "false", nil},
	{"a busy link is kept", guard, "n.Flow.Busy() || ", "", nil},
	{"an idle link needs a detour", guard, "return g.hasDetour(change, n.ID)", "return true", nil},
	{"a radio that only scans hear is no stranger", stranger, "p.StrangerSince == 0 && t.heardByScan(p, advertised(p.Node))", "false", nil},
	{"a radio that has come back is a stranger", stranger, "t.clock.Within(Silence, p.silentAt)", "true", nil},
	{"no plan moves a radio whose link keeps failing", pin, "n.Up && g.links.Poor(n)", "false", nil},
	{"a stranger pins its radio", pin, "!g.links.StrangerDepends(p)", "true", nil},
	{"a radio waits for a lost neighbour", pin, "case g.waitsForLost(n):", "case false:", nil},

	// The users' traffic.
	{"a plan stands only if traffic comes back", participant, "len(stalled) > 0", "len(stalled) < 0", simulated("TestChangeThatStopsTrafficIsUndoneAndNotRepeated")},
	{"a plan that stopped traffic is not repeated", participant, "e.guard.TrafficLost(part.switchAt)", "", simulated("TestChangeThatStopsTrafficIsUndoneAndNotRepeated")},
	{"a participant keeps the pairs that its stack needs", guard, "g.cutsKeptPair(change) || ", "", nil},
	{"no neighbour's radio joins a bridge port", guard, " || g.joinsBridgePort(change)", "", nil},
	{"leaving an illegal channel closes no loop", retune, "r.Rule < BridgeWithSTP || !taken(f)", "taken != nil", nil},
	{"a planner keeps those pairs", "algo/refine/move.go", "!s.bringAll(s.radios[entry.radio].tied, c) || ", "", nil},
	{"a bridge port meets no new radio", offer, " || !g.ClosesNoLoop(r, f)", "", nil},
	{"a bridge without STP stays at home", parts + "guard/stack.go", "return r.Rule == tuner.BridgeWithSTP", "return true", nil},
	{"a dead relay is noticed soon", pair, "inactive >= suspectAfter", "false", simulated("TestDormantLinkIsBackBeforeRoutingNeedsIt")},
	{"an idle link to a dead relay is checked soon", pair, "idle && !lostByOthers(p.Node)", "idle", simulated("TestIdleLinkToADeadRelayIsFoundDownSoon")},
	{"a busy link's other pairs are checked soon", pair, " && (n == nil || !n.Flow.Busy())", " && n != nil", simulated("TestIdleLinkToADeadRelayIsFoundDownSoon")},
	{"a dormant link that was up for a moment is not repaired", parts + "adjacency/neighbour.go", "n.Demand.Advertised == 0 && t.clock.Within(wakeLasts", "false && t.clock.Within(wakeLasts", nil},
	{"a radio that a neighbour's follows rejoins instead", retune, "t.links.PeerFollowed()", "false", simulated("TestRoutersThatDragTheirNeighboursFallBackToRejoining")},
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
	{"the access point's channel must be legal too", "radio/rules.go", "slices.ContainsFunc(d.occupied(c),", "slices.ContainsFunc(d.occupied(c)[:1],", nil},
	{"only trusted users give orders", "daemon/internal/server/control.go", "!request.Command.IsQuestion() && !trusted", "false", nil},
	{"a station entry goes with its peering", "daemon/peering.go", "before[p] != 0 &&", "false &&", nil},
	{"a peer that has peered anew unseen loses its entry", "daemon/peering.go", " || s.PeerLinkID != before[p]", "", nil},
	{"a young station entry stays", "daemon/peering.go", "s.Connected > youngEntry && ", "", nil},
	{"a peer that has peered anew is asked to remove its entry too", "daemon/peering.go", "if s.Established {\n\t\t\t\t\td.machine", "if false {\n\t\t\t\t\td.machine", nil},
	{"a supplicant keeps its station entries", "daemon/peering.go", "r.KernelPeers() && ", "r.Kind == radio.Mesh && ", nil},
	{"an observer removes no station entry", "daemon/peering.go", "youngEntry && d.config.Mode != config.Observe", "youngEntry", nil},
	{"the kernel's list of legal channels", retune, "back && slices.Contains(r.Legal, f)", "back", simulated("TestRestoreKeepsOffAForbiddenHomeChannel")},
	{"leaving a channel that has become illegal", retune, "case r.Barred &&", "case false &&", nil},
	{"an observer retunes nothing", retune, "t.policy.Observe || r.Pin.Code", "r.Pin.Code", nil},
	{"a pinned radio is not retuned", retune, `r.Pin.Code != "" && (r.retune.Cause != Radar || f != r.Target) || `, "", nil},
	{"no scan while an access point has clients", scan, "case !r.Serving && ", "case ", simulated("TestRadioBesideClientsOnlyDwells")},
	{"no scan while the mesh has traffic", scan, "case d.carriesTraffic(r) &&", "case false &&", nil},
	{"no scan by a driver that it breaks", scan, "return r.NoScan || ", "return ", nil},
	{"going home keeps every link", parts + "admin/admin.go", "= onAir[u][i], onAir[v][j], true", "= ours[i], theirs[j], onAir == nil", nil},

	// Signals and widths.
	{"a margin on the new channel", margin, "(p.loss < speed.LeastTrueLoss || s.signal(p, c) >= needed)", "needed != 1", simulated("TestLinksKeepOffChannelsWithTooLittlePower")},
	{"no less power where the margin is unknown", margin, "!p.noMargin || ", "true || ", simulated("TestLinksKeepOffChannelsWithTooLittlePower")},
	{"less margin only for a pair that works now", margin, "a.origin == b.origin && ", "", nil},
	{"a search keeps a thin pair's detour", "algo/refine/move.go", " && s.firstExposed() < 0", "", nil},
	{"an adopted plan keeps a thin pair's detour", "algo/refine/adopt.go", "e >= 0 && !again", "e < -1", nil},
	{"a plan leaves no spare pair that would spoil it", "algo/refine/refine.go", "s.dropSpares()", "", nil},
	{"a spare pair stays if a link needs its radio", "algo/refine/spare.go", " && len(s.journal.links) == 0", "", nil},
	{"a spare pair stays if it does little harm", "algo/refine/tuning.go", "spareHarm = 0.5", "spareHarm = 0", []string{"./algo/refine", "-run", "SparePairStays"}},
	{"a ruled-out channel is left at any cost", "algo/refine/tuning.go", "strayGain = 1e4", "strayGain = 0.25", simulated("TestRuledOutChannelsAreLeftAtAnyCost")},
	{"only pairs that have been heard", link, "return p, i >= 0", "return p, true", []string{"./algo/refine", "-run", "HasBeenHeard"}},
	{"what an undo teaches", parts + "guard/lessons.go", "g.learnFromSilence(change, n, switchedAt)", "", nil},
	{"a participant's limits on its width", guard, "!r.MayResize(change.To[k], width) || ", "", nil},
	{"no new width where the stack may not bear a rejoin", parts + "tuner/width.go", " && r.Rule <= KeepBusyPairs", "", nil},
	{"no rejoin beside a neighbour that would discard our traffic", offer, " || slices.ContainsFunc(g.links.Neighbours, g.keepsOldPeerings)", "", nil},
	{"only primaries that a rebooted radio can reach", parts + "tuner/radio.go", "r.keepWideChannels()", "", nil},
	{"no poor link is set aside that is the only way", parts + "adjacency/poor.go", " && redundant(n.ID)", "", nil},
	{"each plan raises the bar for the next", parts + "planner/rule.go", "math.Ldexp(1, len(r.plannedAt))", "math.Ldexp(1, 0)", nil},

	// Packets.
	{"the pong's nonce", table, " && t.expectsPong(from, msg.Pong.Nonce)", "", simulated("TestReplayedPongProvesNothing")},
	{"the replay window", session, "fresh && !window.Accept(h.Counter)", "window == nil", nil},
	{"the sender's boot", session, "s.bootID == h.Index && ", "", nil},
	{"one hop only", parts + "adjacency/port.go", "p.OffLink || ", "", nil},
	{"the signature", parts + "wire/packet.go", "hmac.Equal(tag, k.sign(mac, from, to, signed))", "tag != nil && mac != nil", nil},
	{"few answers to pings that may be replays", pair, "t.clock.Now < p.nextAnswerAt", "false", nil},
}
