package trial

import (
	"fmt"
	"math"
	"time"
)

// Measurement is what iperf3 and ping found on the path to one router.
type Measurement struct {
	Mbps          float64  `json:"throughput_mbps"` // while all the routers are loaded
	AloneMbps     float64  `json:"alone_mbps"`      // while no other is
	DelayMs       *float64 `json:"delay_ms"`        // the mean round trip; nil if no ping was answered
	PingsSent     int      `json:"pings_sent"`
	PingsAnswered int      `json:"pings_answered"`
}

func (m Measurement) lossPercent() float64 {
	return 100 * float64(max(m.PingsSent-m.PingsAnswered, 0)) / float64(max(m.PingsSent, 1))
}

// Cells gives both speeds, delay and loss as text.
func (m Measurement) Cells() []string {
	delay := "-"
	if m.DelayMs != nil {
		delay = fmt.Sprintf("%.1f ms", *m.DelayMs)
	}
	return []string{fmt.Sprintf("%.2f Mbit/s", m.AloneMbps), fmt.Sprintf("%.2f Mbit/s", m.Mbps), delay, fmt.Sprintf("%.1f%%", m.lossPercent())}
}

func (m Measurement) String() string {
	cells := m.Cells()
	return fmt.Sprintf("%s alone, %s busy, delay %s, loss %s", cells[0], cells[1], cells[2], cells[3])
}

// Sample is one Measurement of a trial.
type Sample struct {
	Round  int       `json:"round"`
	Phase  Phase     `json:"phase"`
	Time   time.Time `json:"time"`
	Router string    `json:"router"`
	Measurement
}

// Result is a trial's finished rounds, and what follows from them.
type Result struct {
	Started       time.Time `json:"started"`
	Rounds        int       `json:"rounds"`
	RoundsPlanned int       `json:"rounds_planned"`
	Seconds       float64   `json:"duration_s"` // of each measurement
	Routers       []string  `json:"routers"`
	// Total is for all routers together, and ByRouter for each.
	Total    Comparison   `json:"total"`
	ByRouter []Comparison `json:"by_router"`
	Notes    []string     `json:"notes"`
	Samples  []Sample     `json:"samples"`
}

// Comparison sets the plan against the home channels.
type Comparison struct {
	Router string `json:"router,omitempty"`
	// Home and Plan have the mean throughput of the rounds, and all their pings.
	Home Measurement `json:"home"`
	Plan Measurement `json:"plan"`
	// Gain is nil with fewer than two rounds, or if nothing arrived in one of them.
	Gain      *Gain   `json:"gain"`
	AloneGain *Gain   `json:"alone_gain"`
	Verdict   Verdict `json:"verdict"`
}

// Verdict says whether the plan carried more than the home channels.
type Verdict string

// The verdicts.
const (
	Better      Verdict = "better"
	Worse       Verdict = "worse"
	WithinNoise Verdict = "within_noise"
	Unknown     Verdict = "unknown"
)

func (r *Result) summarise() {
	r.Rounds = len(r.Samples) / (2 * len(r.Routers))
	r.Total, r.ByRouter = r.compare(""), nil
	for _, router := range r.Routers {
		r.ByRouter = append(r.ByRouter, r.compare(router))
	}
}

// compare is for one router, or for all if router is empty.
func (r *Result) compare(router string) Comparison {
	home, homeBusy, homeAlone := r.pool(router, Home)
	plan, planBusy, planAlone := r.pool(router, Plan)
	c := Comparison{router, home, plan, gainOf(homeBusy, planBusy), gainOf(homeAlone, planAlone), WithinNoise}
	switch {
	case c.Gain == nil:
		c.Verdict = Unknown
	case c.Gain.Low > 1:
		c.Verdict = Better
	case c.Gain.High < 1:
		c.Verdict = Worse
	}
	return c
}

// pool joins the samples of a phase, and also returns each round's speeds. Over several routers, busy
// speeds add up, and speeds alone are averaged.
func (r *Result) pool(router string, phase Phase) (m Measurement, busy, alone []float64) {
	busy, alone = make([]float64, r.Rounds), make([]float64, r.Rounds)
	routers := 1.0
	if router == "" {
		routers = float64(len(r.Routers))
	}
	var delays, timed float64
	for _, s := range r.Samples {
		if s.Phase != phase || router != "" && s.Router != router {
			continue
		}
		busy[s.Round-1] += s.Mbps
		alone[s.Round-1] += s.AloneMbps / routers
		m.AloneMbps += s.AloneMbps / routers / float64(r.Rounds)
		m.Mbps += s.Mbps / float64(r.Rounds)
		m.PingsSent, m.PingsAnswered = m.PingsSent+s.PingsSent, m.PingsAnswered+s.PingsAnswered
		if s.DelayMs != nil {
			delays, timed = delays+*s.DelayMs*float64(s.PingsAnswered), timed+float64(s.PingsAnswered)
		}
	}
	if timed > 0 {
		m.DelayMs = new(delays / timed)
	}
	return m, busy, alone
}

// Conclusion gives the result in a sentence or two.
func (r *Result) Conclusion() string {
	g := r.Total.Gain
	switch {
	case r.Rounds < 2:
		return "No gain can be given, because fewer than two rounds were finished."
	case g == nil:
		return "No gain can be given, because in one measurement no traffic arrived. Look at the single rounds."
	}
	text := fmt.Sprintf("The plan carried %.2f times the traffic of the home channels (95%% confidence interval %.2f to %.2f, %d rounds). ", g.Times, g.Low, g.High, r.Rounds)
	if a := r.Total.AloneGain; a != nil && len(r.Routers) > 1 {
		text += fmt.Sprintf("A transfer alone ran %.2f times as fast (%.2f to %.2f). ", a.Times, a.Low, a.High)
	}
	return text + map[Verdict]string{
		Better:      "The gain in traffic is larger than the noise.",
		Worse:       "The plan is worse, by more than the noise.",
		WithinNoise: "The difference is within the noise, so this trial shows neither a gain nor a loss. More rounds narrow the interval.",
	}[r.Total.Verdict]
}

// Table gives the comparisons as text, under a row of headings.
func (r *Result) Table() [][]string {
	rows := [][]string{{"ROUTER", "CHANNELS", "ALONE", "BUSY", "DELAY", "LOSS", "BUSY GAIN"}}
	add := func(name string, c Comparison) {
		gain := "-"
		if g := c.Gain; g != nil {
			gain = fmt.Sprintf("%.2f (%.2f to %.2f)", g.Times, g.Low, g.High)
		}
		if c.Verdict == WithinNoise {
			gain += ", within the noise"
		}
		rows = append(rows, append(append([]string{name, string(Home)}, c.Home.Cells()...), ""),
			append(append([]string{name, string(Plan)}, c.Plan.Cells()...), gain))
	}
	for _, c := range r.ByRouter {
		add(c.Router, c)
	}
	if len(r.ByRouter) > 1 {
		add("all together", r.Total)
	}
	return rows
}

// Gain is the plan's throughput over that of the home channels, with its 95% confidence interval.
type Gain struct {
	Times float64 `json:"times"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// gainOf is a paired t interval on the logarithm of each round's ratio. Pairing cancels
// what both halves of a round share, such as the time of day.
func gainOf(home, plan []float64) *Gain {
	n := float64(len(home))
	if n < 2 {
		return nil
	}
	var mean, squares float64
	for i := range home {
		if home[i] <= 0 || plan[i] <= 0 {
			return nil
		}
		mean += math.Log(plan[i]/home[i]) / n
	}
	for i := range home {
		d := math.Log(plan[i]/home[i]) - mean
		squares += d * d
	}
	margin := studentT(len(home)-1) * math.Sqrt(squares/(n-1)/n)
	return &Gain{math.Exp(mean), math.Exp(mean - margin), math.Exp(mean + margin)}
}

// studentT is the 97.5% quantile of Student's t distribution. Beyond the table, a series
// in 1/degrees is right to 0.002.
func studentT(degrees int) float64 {
	table := []float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228, 2.201, 2.179}
	if degrees <= len(table) {
		return table[degrees-1]
	}
	d := float64(degrees)
	return 1.96 + 2.372/d + 2.823/(d*d)
}
