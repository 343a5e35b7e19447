package trial

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
)

const (
	pollEvery      = 2 * time.Second
	sayEvery       = 20 * time.Second
	homeCountdown  = 20 * time.Second // from the order until every radio goes home
	usualPlanDelay = time.Minute      // from the order until the plan is back
	moveWithin     = 3 * time.Minute  // radios that have not moved by then will not
	settleWithin   = 10 * time.Minute // besides the time that the mesh must be still
)

// channels holds the channels and widths of each router in view, by its id.
type channels map[string]string

func parseChannels(netJSON []byte) (channels, error) {
	var graph struct {
		Nodes []struct {
			ID         string
			Properties struct {
				Channels []int
				Widths   []int `json:"widths_mhz"`
			}
		}
	}
	if err := json.Unmarshal(netJSON, &graph); err != nil {
		return nil, fmt.Errorf("cannot read dfrcad's view of the mesh: %w", err)
	}
	c := channels{}
	for _, n := range graph.Nodes {
		c[n.ID] = fmt.Sprint(n.Properties)
	}
	return c, nil
}

// differences counts the routers that are in both views, and on other channels.
func (c channels) differences(other channels) (count int) {
	for id, ours := range c {
		if theirs, known := other[id]; known && theirs != ours {
			count++
		}
	}
	return count
}

// view is the mesh as this router's daemon sees it.
type view struct {
	onAir, home channels
	changing    bool // this router takes part in a change
}

// look also renews the lease.
func (r *run) look(ctx context.Context) (v view, err error) {
	status, err := r.lease.renew(ctx)
	if err != nil {
		return v, err
	}
	v.changing = status.Change != nil
	response, err := r.Call(ctx, control.Request{Command: control.GetTopology})
	if err != nil {
		return v, err
	}
	if v.onAir, err = parseChannels(response.Topology); err == nil {
		v.home, err = parseChannels(response.Home)
	}
	return v, err
}

// settle waits until the radios are on the phase's channels, none has moved for a while,
// and every router answers. It returns those channels.
func (r *run) settle(ctx context.Context, phase Phase, say func(string)) (channels, error) {
	began := time.Now()
	stillSince, saidAt, askedAt, patience, setback := began, began, began, moveWithin, ""
	if phase == Home {
		stillSince = began.Add(homeCountdown)
	}
	for last := (channels{}); ; {
		v, err := r.look(ctx)
		if err != nil {
			return nil, err
		}
		if time.Since(askedAt) >= askEvery {
			if latest := r.setbacks(ctx, say); latest != "" { // another plan may follow
				patience, setback = settleWithin, latest
			}
			askedAt = time.Now()
		}
		if (v.changing || v.onAir.differences(last) > 0) && time.Now().After(stillSince) {
			stillSince = time.Now()
		}
		last = v.onAir
		waited, away := time.Since(began), v.onAir.differences(v.home)
		planned := v.onAir.differences(r.last[Home]) > 0

		var obstacle string
		switch {
		case phase == Home && away > 0 && waited < moveWithin:
			obstacle = fmt.Sprintf("%d of %d routers are not home yet", away, len(v.onAir))
		case phase == Plan && !planned && waited < patience:
			obstacle = "the plan is not on the air yet"
		case phase == Plan && !planned && setback != "":
			return nil, errors.New("no other plan has come since " + setback)
		case phase == Plan && !planned:
			return nil, errors.New(`no radio has left its home channel, so there is nothing to compare: "dfrcactl explain" says why`)
		case time.Since(stillSince) < r.Settle:
			obstacle = fmt.Sprint("the radios have not yet been still for ", r.Settle)
		default:
			if obstacle, err = r.unreachable(ctx); err != nil {
				return nil, err
			}
		}
		switch {
		case obstacle == "":
			if phase == Home && away > 0 {
				r.note(fmt.Sprintf("%d of %d routers did not go home, and were measured where they stayed.", away, len(v.onAir)))
			}
			return v.onAir, nil
		case waited > settleWithin+r.Settle:
			return nil, fmt.Errorf("the mesh has not settled in %v: %s", waited.Round(time.Minute), obstacle)
		case time.Since(saidAt) >= sayEvery:
			saidAt = time.Now()
			say(fmt.Sprintf("%s (%v)", obstacle, waited.Round(time.Second)))
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pollEvery):
		}
	}
}

// unreachable says which router does not answer, if any.
func (r *run) unreachable(ctx context.Context) (string, error) {
	answers := make([]bool, len(r.Routers))
	err := r.forEachRouter(ctx, func(ctx context.Context, i int) { answers[i] = r.Prober.Reaches(ctx, r.Routers[i]) })
	if i := slices.Index(answers, false); i >= 0 {
		return r.Routers[i] + " does not answer ping", err
	}
	return "", err
}
