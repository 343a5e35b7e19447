package meshmap

import (
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
)

func withAir(air string) string {
	return `{"type": "NetworkGraph", "properties": {"air": ` + air + `},
		"nodes": [{"id": "a"}, {"id": "gone", "properties": {"online": false}}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}`
}

func TestReadAir(t *testing.T) {
	m, _ := mustRead(t, withAir(`{"power_dbm": {"36": 23}, "fading_db": 3, "foreign": [{"id": "f", "channel": 6, "airtime": 0.1}], "paths": [
		{"ends": ["a", "b"], "loss_db": {"5g": 99.5}, "radios": [1, 1]},
		{"ends": ["a", "gone"], "loss_db": {"2g": 80}},
		{"ends": ["f", "b"], "loss_db": {"2.4 GHz": 90}}]}`), nil)
	same(t, &Air{Power: map[spectrum.Number]float64{36: 23}, Fading: 3, Foreign: []Foreign{{"f", 6, 0.1}}, Paths: []Path{
		{[2]int{0, 1}, map[spectrum.Band]float64{spectrum.Band5G: 99.5}, &[2]int{1, 1}},
		{[2]int{2, 1}, map[spectrum.Band]float64{spectrum.Band2G: 90}, nil},
	}}, m.Air)
	roundTrip(t, m)
}

func TestBadAirIsRefused(t *testing.T) {
	const paths = `"paths": [{"ends": ["a", "b"], "loss_db": {"2g": 90}}]`
	for air, says := range map[string]string{
		`{}`:                                 `air needs "paths"`,
		`{"path": [1]}`:                      `did you mean "paths"`,
		`{"paths": [{"ends": ["a"]}]}`:       `two "ends"`,
		`{"power_dbm": [20], ` + paths + `}`: "must be an object",
		`{"power_dbm": {"36": 200}, ` + paths + `}`:                                "not from 1 to 60",
		`{"paths": [{"ends": ["a", "c"], "loss_db": {}}]}`:                         "no router or foreign network",
		`{"paths": [{"ends": ["a", "b"], "loss_db": {"2g": -90}}]}`:                "not from 0",
		`{"paths": [{"ends": ["a", "b"], "loss_db": {}, "radios": [0, 2]}]}`:       "radios",
		`{"foreign": [{"id": "a", "channel": 6, "airtime": 0.1}], ` + paths + `}`:  "is taken",
		`{"foreign": [{"id": "f", "channel": 20, "airtime": 0.1}], ` + paths + `}`: "no channel 20",
	} {
		if _, _, err := readText(t, withAir(air), nil); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", air, err, says)
		}
	}
}

func TestGenerateUneven(t *testing.T) {
	m, err := GenerateUneven(Europe, 20, []spectrum.Band{spectrum.Band2G, spectrum.Band5G}, 80, 1)
	if err != nil || len(m.Islands()) != 1 || len(m.Routes) != 2*19 || m.Air.PowerOn(5745) >= m.Air.PowerOn(5180) {
		t.Fatalf("got %+v, %v", m, err)
	}
	roundTrip(t, m)
	if _, err := GenerateUneven("mars", 20, []spectrum.Band{spectrum.Band5G}, 80, 1); err == nil {
		t.Error("an unknown domain has rules")
	}
}
