package meshmap

import "testing"

func TestLinksOfTheTypeOther(t *testing.T) {
	const (
		nodes   = `{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}, {"id": "d"}], "links": [`
		lossy   = `{"type": "other", "source": "a", "target": "b", "source_tq": 0.6, "target_tq": 0.7, "target_addr": "b1"},`
		perfect = `{"type": "other", "source": "b", "target": "c", "source_tq": 1, "target_tq": 1, "source_addr": "b1"},`
	)
	for last, want := range map[string]string{
		`{"type": "other", "source": "c", "target": "d", "source_tq": 1, "target_tq": 0}`: "a 2g; b 2g; c* 2g; 0-1 1.0; 1-2 1.2",
		`{"type": "wifi", "source": "c", "target": "d"}`:                                  "a 2g; b* 2g; c* 2g; d 2g; 0-1 1.0; 2-3 0.6",
	} {
		same(t, want, outline(mustLoad(t, nodes+lossy+perfect+last+"]}", Options{}).OneRadio.Map))
	}
}

func TestRoutesAvoidPoorLinks(t *testing.T) {
	for cost, want := range map[string]string{
		"1.5": "a* 2g; b 2g; c 2g; 0-1 0.6; 1-2 0.0; 0-2 0.9",
		"3":   "a* 2g; b 2g; c 2g; 0-1 1.2; 1-2 0.6; 0-2 0.0",
	} {
		s := mustLoad(t, `{"metric": "ETX", "nodes": [{"id": "a", "gateway": true}, {"id": "b"}, {"id": "c"}], "links": [
			{"source": "a", "target": "b", "cost": 1}, {"source": "b", "target": "c", "cost": 1},
			{"source": "a", "target": "c", "cost": `+cost+`}]}`, Options{})
		same(t, want, outline(s.OneRadio.Map))
	}
}
