// Package steering keeps data off radio pairs that should not carry it. A routing daemon takes many
// seconds to notice that a pair has gone, so meanwhile the data for that pair is redirected to the
// coupled pair. With Policy.Steering, the data for all other pairs is redirected too.
package steering

import (
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// babelLearnsPair is how long Babel takes to learn a new pair, with its default timers.
const babelLearnsPair = 14 * time.Second

// Redirect sends one pair's data over another. Its fields are those of protocol.Redirect.
type Redirect struct {
	FromRadio, ToRadio string
	FromMAC, ToMAC     wire.MAC
	Gone               netip.Addr
}

// Redirects returns the redirects that should be in effect now.
func Redirects(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, radios []*tuner.Radio) (redirects []Redirect) {
	for _, from := range links.Pairs {
		cut := !from.Up && clock.Within(adjacency.KeepCutPair, from.CutAt)
		steered := from.Up && policy.Steering && policy.Mode != wire.Restored
		if policy.Observe || !cut && !steered || !radios[from.Radio].Present {
			continue
		}
		n := links.Neighbour(from.Node)
		if n == nil || steered && !n.Planned {
			continue
		}
		r := Redirect{FromRadio: radios[from.Radio].Key, FromMAC: from.MAC}
		if to := links.Coupled(n); to != nil {
			r.ToMAC = to.MAC
			if cut && to.ConfirmedAt >= from.CutAt && clock.Due(to.UpSince+babelLearnsPair) {
				r.Gone = from.Address
			}
		} else if theirs := db.Record(n.ID).Radios; links.Switching() && n.Up && int(n.Remote) < len(theirs) {
			r.ToMAC = theirs[n.Remote].MAC // the new pair has not answered yet, but the kernel needs the redirect before the old pair goes
		}
		r.ToRadio = radios[n.Radio].Key
		if r.ToMAC != 0 && (n.Radio != from.Radio || r.ToMAC != from.MAC) {
			redirects = append(redirects, r)
		}
	}
	return redirects
}

// babelHearsHello is how long Babel takes, at most, to hear a hello over a new pair: one is due every
// 5 s at the latest, and may wait 2 s to be sent. It discards the routes of a router that it has not heard.
const babelHearsHello = 7 * time.Second

// Retractions returns the pairs to dead neighbours whose routes should be retracted. Babel raises
// the metric of a dead route only slowly, and meanwhile prefers it, above all to a route over a
// link that has just woken. A neighbour counts as dead once another router has lost it too.
func Retractions(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, radios []*tuner.Radio) (gone []Redirect) {
	for _, dead := range links.Pairs {
		n := links.Neighbour(dead.Node)
		lostLately := n != nil && clock.Within(adjacency.KeepCutPair, n.LostAt)
		if !policy.Observe && lostLately && !links.Active(dead) && db.LostByOthers(n.ID) && neighboursReady(clock, db, n.ID) {
			gone = append(gone, Redirect{FromRadio: radios[dead.Radio].Key, FromMAC: dead.MAC, Gone: dead.Address})
		}
	}
	return gone
}

// neighboursReady reports whether all the neighbours of a dead router can retract its routes now.
// They must do it together. Babel asks for other routes only once, when it loses one, and a
// neighbour that still sends such a request to the dead router drops its repeats for a minute.
// So each must have lost that router, and routing must know the links that wake in its place.
func neighboursReady(clock *timer.Clock, db *lsdb.DB, dead algo.NodeID) bool {
	for _, l := range db.Record(dead).Links {
		if !l.Up || !db.InView(l.Node) {
			continue
		}
		if !clock.Due(db.LinkUpAt(l.Node) + babelHearsHello) {
			return false
		}
		for _, onward := range db.Record(l.Node).Links {
			if onward.Node == dead && onward.Up || !onward.Up && !onward.Poor && onlyDetour(db, dead, l.Node, onward.Node) {
				return false
			}
		}
	}
	return true
}

// onlyDetour reports whether via has links to two routers, and no other router has.
func onlyDetour(db *lsdb.DB, via, from, to algo.NodeID) bool {
	linked := func(id algo.NodeID) bool {
		l := db.Record(id).Link(to)
		return l != nil && l.Up
	}
	return linked(via) && !slices.ContainsFunc(db.Record(from).Links, func(l wire.Link) bool { return l.Up && l.Node != via && linked(l.Node) })
}
