// Package steering keeps data off radio pairs that should not carry it. A routing daemon
// takes many seconds to notice that a pair has gone. Until it has, what it sends there is
// redirected to the coupled pair. With Policy.Steering, so is what it sends by other pairs.
package steering

import (
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// routingLearns is how long Babel takes to learn a new pair, with its default timers.
const routingLearns = 14 * time.Second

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
			if cut && to.ConfirmedAt >= from.CutAt && clock.Due(to.UpSince+routingLearns) {
				r.Gone = from.Address
			}
		} else if theirs := db.Record(n.ID).Radios; links.Switching() && n.Up && int(n.Remote) < len(theirs) {
			r.ToMAC = theirs[n.Remote].MAC // it has yet to answer, but the kernel needs the redirect before the old pair goes
		}
		r.ToRadio = radios[n.Radio].Key
		if r.ToMAC != 0 && (n.Radio != from.Radio || r.ToMAC != from.MAC) {
			redirects = append(redirects, r)
		}
	}
	return redirects
}

// greetWithin gives a new link time to pass routing's first packets.
const greetWithin = time.Second

// Retractions returns the pairs to lost neighbours that routing should forget, because a link has
// come up since. Babel would go on preferring the dead route while it fades.
func Retractions(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, radios []*tuner.Radio) (gone []Redirect) {
	for _, dead := range links.Pairs {
		n := links.Neighbour(dead.Node)
		if policy.Observe || n == nil || !clock.Within(adjacency.KeepCutPair, n.LostAt) || links.Active(dead) {
			continue
		}
		if slices.ContainsFunc(links.Pairs, func(p *adjacency.Pair) bool { return p.Up && p.UpSince > n.LostAt && clock.Due(p.UpSince+greetWithin) }) {
			gone = append(gone, Redirect{FromRadio: radios[dead.Radio].Key, FromMAC: dead.MAC, Gone: dead.Address})
		}
	}
	return gone
}
