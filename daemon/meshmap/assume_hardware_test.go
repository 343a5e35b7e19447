package meshmap

import (
	"strings"
	"testing"
)

func TestRadiosOfModel(t *testing.T) {
	for model, want := range map[string]string{
		"TP-Link TL-WR841N/ND v9":      "2g",
		"tp-link cpe 510":              "5g",
		"TP-Link TL-WDR4300 v1":        "2g,5g",
		"AVM FRITZ!Box 4040":           "2g,5g",
		"Ubiquiti NanoStation loco M5": "5g",
		"LibreRouter v1":               "2g,5g,5g",
		"Ubiquiti UniFi":               "2g",
		"Ubiquiti UniFi AP":            "2g",
		"Ubiquiti UniFi AP Pro":        "2g,5g",
		"Ubiquiti UniFi-AC-MESH":       "2g,5g",
		"Ubiquiti UniFi Dream Machine": "",
		"Ubiquiti PicoStation M2":      "2g",
		"Ubiquiti PicoStation 5":       "",
		"GL.iNet GL-MT3000":            "2g,5g",
		"GL.iNet GL-MT300N v2":         "2g",
		"AVM FRITZ!Box 7412":           "2g",
		"a home-made box":              "",
	} {
		same(t, want, join(radiosOfModel(model)))
	}
}

func TestRadiosComeFromWhatTheMapShows(t *testing.T) {
	const oneLink = `{"source": "a", "target": "b", "type": "wifi", "source_addr": "a1"}`
	for name, c := range map[string]struct {
		a, b, links, one, two string
		unknown               int
	}{
		"nothing":              {``, ``, oneLink, "2g 2g", "2g,5g 2g,5g", 2},
		"models":               {`, "model": "CPE510"`, `, "model": "WDR3600"`, oneLink, "5g 2g,5g", "5g 2g,5g", 0},
		"a neighbour's band":   {``, `, "model": "CPE510"`, oneLink, "5g 5g", "2g,5g 5g", 1},
		"two on 5 GHz":         {``, `, "radios": ["5g", "5g"]`, oneLink, "5g 5g,5g", "2g,5g 5g,5g", 1},
		"either band":          {`, "model": "NanoStation M"`, `, "model": "CPE510"`, oneLink, "5g 5g", "5g 5g", 0},
		"clients on each band": {`, "clients_wifi24": 1, "clients_wifi5": 3`, `, "clients_wifi5": 1`, oneLink, "2g,5g 5g", "2g,5g 2g,5g", 1},
		"two addresses":        {``, ``, oneLink + "," + strings.Replace(oneLink, "a1", "a2", 1), "2g,5g 2g", "2g,5g 2g,5g", 1},
		"a cable's address":    {``, ``, oneLink + "," + strings.NewReplacer("a1", "a2", "wifi", "other").Replace(oneLink), "2g 2g", "2g,5g 2g,5g", 2},
		"a link across bands":  {`, "clients_wifi24": 1`, `, "model": "CPE510"`, oneLink, "2g,5g 5g", "2g,5g 5g", 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := mustLoad(t, `{"nodes": [{"id": "a"`+c.a+`}, {"id": "b"`+c.b+`}], "links": [`+c.links+`]}`, Options{})
			radios := func(m *Map) string { return join(m.Nodes[0].Radios) + " " + join(m.Nodes[1].Radios) }
			same(t, c.one, radios(s.OneRadio.Map))
			same(t, c.two, radios(s.TwoRadios.Map))
			same(t, c.unknown, s.UnknownRadios)
		})
	}
}

func TestALinkBetweenBandsIsACable(t *testing.T) {
	s := mustLoad(t, `{"nodes": [{"id": "a", "model": "CPE510"}, {"id": "b", "is_gateway": true}, {"id": "c", "model": "CPE210"}, {"id": "d", "model": "CPE210"}],
		"links": [{"source": "a", "target": "b"}, {"source": "b", "target": "d"}, {"source": "d", "target": "c"}]}`, Options{})
	same(t, "a 5g; b* 5g; c 2g; d* 2g; 0-1 0.6; 3-2 0.6", outline(s.OneRadio.Map))
}

func TestLossyLinksShowTheBand(t *testing.T) {
	for quality, want := range map[string]string{
		"1":   "a 5g; b 5g; five 5g", // the perfect link is a cable
		"0.5": "two 2g; a 2g,5g; b 2g; five 5g",
	} {
		s := mustLoad(t, `{"nodes": [{"id": "two", "model": "CPE210"}, {"id": "a"}, {"id": "b"}, {"id": "five", "model": "CPE510"}], "links": [
			{"source": "two", "target": "b", "source_tq": `+quality+`},
			{"source": "b", "target": "a", "source_tq": 0.5}, {"source": "a", "target": "five", "source_tq": 0.5}]}`, Options{})
		var routers []string
		for _, n := range s.OneRadio.Map.Nodes {
			routers = append(routers, n.ID+" "+join(n.Radios))
		}
		same(t, want, strings.Join(routers, "; "))
	}
}
