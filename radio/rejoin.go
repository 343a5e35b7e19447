package radio

import (
	"context"
	"errors"
	"fmt"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// rejoin moves the radio by leaving its network and joining it on another channel.
func (j *job) rejoin(ctx context.Context, to nl80211.Chandef) error {
	if err := j.learnNetwork(ctx, to.Channel); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := j.writeJournal(); err != nil {
		j.options.Warn(fmt.Errorf("a crash in the next moment would leave %s off the air: %w", j.Name, err))
	}
	defer j.claimJoins()
	network := j.Network
	err := j.leave()
	if err == nil {
		err = j.moveAccessPoints(ctx, to.Channel)
	}
	if err == nil {
		err = j.join(ctx, to)
	}
	if err != nil && !vanished(err) {
		j.Network = network
		landed, stranded := j.fallBack(context.WithoutCancel(ctx))
		if stranded != nil {
			return fmt.Errorf("%w; it is off the air, because going back to channel %v failed too: %w", err, j.Chandef.Channel, stranded)
		}
		if landed != j.Chandef.Channel && len(j.sharers) > 0 {
			err = fmt.Errorf("%w; it could not go back, and is on channel %v with its access point", err, landed)
		} else if landed != j.Chandef.Channel {
			err = fmt.Errorf("%w; going back, wpa_supplicant chose channel %v", err, landed)
		}
	}
	j.system.clearJournal(j.Instance)
	return errors.Join(err, j.restoreMasters())
}

// claimJoins keeps the job's joins from being taken for someone else's. If it
// fails, the mesh id is learnt anew.
func (j *job) claimJoins() {
	if links, err := rtnl.Links(j.host); err == nil {
		j.joins = links[j.Ifindex].Carriers
	}
	j.system.outdate(staleInterfaces | staleLinks)
}

// fallBack gets the radio on the air and says where: on the channel that it came
// from, or else on that of an access point that holds the phy elsewhere.
func (j *job) fallBack(ctx context.Context) (spectrum.Channel, error) {
	old := j.Chandef.Channel
	if now, err := j.wifi.Channel(j.Ifindex); err == nil && now == old {
		return old, nil
	}
	if err := j.leave(); err != nil {
		return spectrum.Channel{}, err
	}
	j.recallAccessPoints(ctx)
	err := j.reenter(ctx, old)
	if err == nil {
		return old, nil
	}
	if now, unknown := j.wifi.Channel(j.Ifindex); unknown == nil && now.Primary != 0 && j.Supplicant != nil {
		return now, nil // its choice of width or primary is better than no link
	}
	for _, other := range j.sharers {
		now, unknown := j.wifi.Channel(other.Index)
		if unknown != nil || other.Type != wifi.InterfaceTypeAP || now.Primary == old.Primary {
			continue
		}
		if now.Width != old.Width {
			now = spectrum.Fit(now.Primary, old.Width)
		}
		if j.lawful(now) && j.leave() == nil && j.reenter(ctx, now) == nil {
			return now, nil
		}
		break // the access points of a phy are all on one primary
	}
	return spectrum.Channel{}, err
}

// reenter is one attempt of fallBack, with time of its own.
func (j *job) reenter(ctx context.Context, c spectrum.Channel) error {
	ctx, cancel := context.WithTimeout(ctx, retuneTimeout)
	defer cancel()
	return j.join(ctx, j.chandefOf(c))
}

// restoreMasters puts the interface and its VLANs back into their bridges or bat0. A
// network manager may have taken them out on seeing the carrier drop.
func (j *job) restoreMasters() (err error) {
	links, unread := rtnl.Links(j.host)
	for _, l := range j.Stack.Layers {
		if l.Kind != LayerBridge && l.Kind != LayerBatman && (l.Upper != j.Master || l.Upper.Ifindex == 0) {
			continue
		}
		failure := unread
		if failure == nil && links[l.Ifindex].Master == 0 {
			failure = j.host.SetMaster(l.Ifindex, l.Upper.Ifindex)
		}
		if failure != nil {
			err = errors.Join(err, fmt.Errorf("the interface has rejoined, but %s may have dropped out of %s: %w", l.Interface, l.Upper.Name, failure))
		}
	}
	return err
}
