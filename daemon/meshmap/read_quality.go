package meshmap

import (
	"math"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

const (
	// lossyBelow is a link quality that no working cable has.
	lossyBelow = 0.9
	// maxTransmissions is about how often Wi-Fi sends a frame before it gives up.
	maxTransmissions = 10
	// brokenETX is olsrd's cost for a link that it does not route over, as NetJSON gives it.
	brokenETX = 4096
)

// quality is the share of packets that a link delivers, in its better and its worse direction.
// A link of which the map says nothing is perfect.
type quality struct{ best, worst float64 }

// isLossy reports whether either direction loses more than a cable would.
func (q quality) isLossy() bool { return q.worst < lossyBelow }

// transmissions returns how often the link sends the average frame.
func (q quality) transmissions() float64 { return min(1/q.worst, maxTransmissions) }

var qualityKeys = []string{"source_tq", "target_tq", "link_quality", "neighbor_link_quality"}

// qualityShare reads a share or a percentage, and gives the note that this needs.
func qualityShare(v *value) (share float64, note string) {
	switch x, err := text.Number(strings.TrimSuffix(v.word(), "%")); {
	case v == nil:
		return 0, ""
	case err != nil || x < 0 || x > 100:
		return 0, unusableQuality
	case x > 1 || strings.HasSuffix(v.word(), "%"):
		return x / 100, qualityInPercent
	default:
		return x, ""
	}
}

func (r *reader) noteQuality(v *value, link string) {
	for _, key := range qualityKeys {
		if _, note := qualityShare(r.property(v, key)); note != "" {
			r.notes.add(map[string]string{unusableQuality: skipped, qualityInPercent: assumed}[note], note, link)
			return
		}
	}
}

// readQuality takes meshviewer's TQ, OLSR's link qualities as NetJSON has them, or an ETX cost.
func (r *reader) readQuality(v *value) quality {
	var shares []float64
	for _, key := range qualityKeys {
		if share, note := qualityShare(r.property(v, key)); note != unusableQuality && r.property(v, key) != nil {
			shares = append(shares, share)
		}
	}
	cost, err := text.Number(r.get(v, "cost").word())
	isETX := r.costIsETX && err == nil
	if isETX && cost >= brokenETX {
		return quality{}
	}
	if len(shares) > 0 && slices.Max(shares) == 0 {
		return quality{}
	}
	// A direction that only one end has reported shows as 0 at the other.
	shares = slices.DeleteFunc(shares, func(share float64) bool { return share == 0 })
	if len(shares) > 0 {
		return quality{slices.Max(shares), slices.Min(shares)}
	}
	if isETX {
		share := 1 / math.Max(cost, 1)
		return quality{share, share}
	}
	return quality{1, 1}
}

// lossyRadios returns a test for links of the type "other" that are wireless all the same.
// Meshviewer gives that type to cables, but also to radios that the firmware does not label.
//
// If the map labels any radio, a link must lose packets in both directions. If it labels none,
// one direction will do, and every other link from the same address is wireless too.
func (r *reader) lossyRadios(links []*value) func(*value) bool {
	if slices.ContainsFunc(links, func(v *value) bool { return isWireless(r.medium(v)) }) {
		return func(v *value) bool { return r.readQuality(v).best < lossyBelow }
	}
	lossy, radios := func(v *value) bool { return r.readQuality(v).isLossy() }, map[string]bool{}
	for _, v := range links {
		if r.medium(v) == "other" && lossy(v) {
			for _, address := range r.addresses(v) {
				radios[address] = address != ""
			}
		}
	}
	return func(v *value) bool {
		addresses := r.addresses(v)
		return lossy(v) || radios[addresses[0]] || radios[addresses[1]]
	}
}

// addresses returns those of the interfaces at a link's ends, or "" where the map has none.
func (r *reader) addresses(v *value) [2]string {
	return [2]string{strings.ToLower(r.property(v, "source_addr").word()), strings.ToLower(r.property(v, "target_addr").word())}
}
