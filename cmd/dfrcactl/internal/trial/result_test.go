package trial

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// resultOf has one router, and a throughput at home and on the plan for each round.
func resultOf(router string, rounds ...[2]float64) *Result {
	r := &Result{Routers: []string{router}}
	for i, mbps := range rounds {
		r.Samples = append(r.Samples,
			Sample{Round: i + 1, Phase: Home, Router: router, Measurement: Measurement{mbps[0], mbps[0], nil, 4, 0}},
			Sample{Round: i + 1, Phase: Plan, Router: router, Measurement: Measurement{mbps[1], mbps[1], new(2.5), 4, 3}})
	}
	r.summarise()
	return r
}

func TestConclusion(t *testing.T) {
	for says, c := range map[string]struct {
		rounds  [][2]float64
		verdict Verdict
	}{
		"2.00 times the traffic of the home channels (95% confidence interval 1.15 to 3.48, 3 rounds)": {[][2]float64{{10, 16}, {5, 10}, {20, 50}}, Better},
		"is worse":           {[][2]float64{{10, 5}, {10, 5.1}}, Worse},
		"within the noise":   {[][2]float64{{10, 15}, {10, 9}, {10, 14}}, WithinNoise},
		"fewer than two":     {[][2]float64{{10, 20}}, Unknown},
		"no traffic arrived": {[][2]float64{{10, 20}, {10, 0}}, Unknown},
	} {
		if r := resultOf("a", c.rounds...); r.Total.Verdict != c.verdict || !strings.Contains(r.Conclusion(), says) {
			t.Errorf("%v is %s: %s", c.rounds, r.Total.Verdict, r.Conclusion())
		}
	}
}

func TestIntervalHoldsTheTrueGain19TimesIn20(t *testing.T) {
	const trials, gain = 10000, 1.5
	random := rand.New(rand.NewPCG(1, 2))
	for _, rounds := range []int{2, 3, 5, 13, 14, 40} {
		held := 0
		for range trials {
			home, plan := make([]float64, rounds), make([]float64, rounds)
			for i := range home {
				level := 1 + 20*random.Float64()
				home[i], plan[i] = level*math.Exp(random.NormFloat64()/5), gain*level*math.Exp(random.NormFloat64()/5)
			}
			if g := gainOf(home, plan); g.Low <= gain && gain <= g.High {
				held++
			}
		}
		if held < 9400 || held > 9600 {
			t.Errorf("with %d rounds it held in %d of %d trials", rounds, held, trials)
		}
	}
}

func TestTotalAddsTheRouters(t *testing.T) {
	r := resultOf("a", [2]float64{10, 30}, [2]float64{10, 30})
	r.Routers, r.Samples = []string{"a", "b"}, append(r.Samples, resultOf("b", [2]float64{10, 10}, [2]float64{10, 10}).Samples...)
	r.summarise()
	rows := r.Table()
	if got := strings.Join(rows[len(rows)-1], "|"); got != "all together|plan|20.00 Mbit/s|40.00 Mbit/s|2.5 ms|25.0%|2.00 (2.00 to 2.00)" || r.ByRouter[1].Verdict != WithinNoise {
		t.Errorf("the table is %q", rows)
	}
}

func TestFiles(t *testing.T) {
	dir, r := t.TempDir(), resultOf("<b>,", [2]float64{10, 20}, [2]float64{10, 21})
	if err := r.Write(dir); err != nil {
		t.Fatal(err)
	}
	read := func(name string) string { data, _ := os.ReadFile(filepath.Join(dir, name)); return string(data) }
	if csv := read("trial.csv"); strings.Count(csv, "\n") != 5 || !strings.Contains(csv, `"<b>,",10.000,,4,0`) || !strings.Contains(csv, "21.000,2.500,4,3") {
		t.Errorf("the CSV is:\n%s", csv)
	}
	var back Result
	if err := json.Unmarshal([]byte(read("trial.json")), &back); err != nil || back.Conclusion() != r.Conclusion() || len(back.Samples) != 4 {
		t.Errorf("the JSON gives %+v, %v", back, err)
	}
	if page := read("trial.html"); strings.Contains(page, "<b>") || !strings.Contains(page, r.Conclusion()) || !strings.Contains(page, `max="21" value="10"`) {
		t.Errorf("the page is:\n%s", page)
	}
}
