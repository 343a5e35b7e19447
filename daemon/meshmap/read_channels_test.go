package meshmap

import (
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
)

func TestCountryAndChannels(t *testing.T) {
	for _, c := range []struct {
		file string
		o    Options
		want string
	}{
		{"vis.json", Options{Country: "de"}, "1,2,3,4,5,6,7,8,9,10,11,12,13 36,40,44,48,52,56,60,64,100,104,108,112,116,132,136,140"},
		{"vis.json", Options{Country: "DE", Setup: Setup{Outdoors: Yes}}, "1,2,3,4,5,6,7,8,9,10,11,12,13 100,104,108,112,116,132,136,140"},
		{"vis.json", Options{Country: "CN"}, "1,2,3,4,5,6,7,8,9,10,11,12,13 36,40,44,48,52,56,60,64,149,153,157,161,165"},
		{"vis.json", Options{Channels: []spectrum.MHz{2437, 2412}}, "1,6 36,40,44,48,149,153,157,161,165"},
		{"vis.json", Options{Country: "DE", Channels: []spectrum.MHz{2412, 5745}}, "1 149"},
		{"plan.json", Options{Country: "DE"}, "1,6,11 36,40"},
	} {
		m := mustLoad(t, sample(t, c.file), c.o).TwoRadios.Map
		same(t, c.want, join(m.Channels[spectrum.Band2G])+" "+join(m.Channels[spectrum.Band5G]))
	}
	if _, err := Load("testdata/libremesh.json", Options{Country: "YE"}); err == nil || !strings.Contains(err.Error(), "no channel on 5g") {
		t.Errorf("a country with no 5 GHz gives %v", err)
	}
}

func TestOwnChannelsStayWhileTheyAreAllowed(t *testing.T) {
	for country, want := range map[string][]spectrum.Number{"AR": {13, 48}, "US": nil} {
		n := mustLoad(t, sample(t, "libremesh.json"), Options{Country: country, Width: 80}).OneRadio.Map.Nodes[0]
		same(t, want, n.Channels)
		same(t, []spectrum.MHz{20, 80}, n.Widths)
	}
}
