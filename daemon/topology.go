package daemon

import (
	"bytes"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// nominalMbps turns airtime into traffic for a map. It is the simulator's bit rate,
// so a simulation of the map has the loads that were measured.
const nominalMbps = 24

// topology gives the mesh in view as NetJSON, on its present and its home channels.
func topology(view protocol.View) (now, home []byte, err error) {
	mesh := view.Mesh()
	m := &meshmap.Map{Label: "The mesh around " + view.Name(view.Self()), Model: mesh.Model, Channels: map[spectrum.Band][]spectrum.Number{}}
	var homes [][]spectrum.Number
	places := make([][]int, len(mesh.Routers)) // of each radio among those that are listed
	for u, router := range mesh.Routers {
		node := meshmap.Node{ID: router.ID.String(), Name: view.Name(u), Position: router.Position}
		homes = append(homes, nil)
		for k, r := range router.Radios {
			places[u] = append(places[u], len(node.Radios))
			if r.Channel.Primary == 0 {
				continue
			}
			band := r.Channel.Primary.Band()
			node.Radios, node.Widths = append(node.Radios, band), append(node.Widths, max(r.Channel.Width, 20))
			node.Channels, homes[u] = append(node.Channels, r.Channel.Primary.Number()), append(homes[u], view.Home(u, k).Number())
			for _, f := range append([]spectrum.MHz{r.Channel.Primary, view.Home(u, k)}, r.Allowed...) {
				if i, listed := slices.BinarySearch(m.Channels[band], f.Number()); !listed && band.Frequency(f.Number()) == f && f != 0 {
					m.Channels[band] = slices.Insert(m.Channels[band], i, f.Number())
				}
			}
		}
		m.Nodes = append(m.Nodes, node)
	}
	for _, l := range mesh.Links {
		link := meshmap.Link{Ends: l.Ends, Signal: l.Signal, Mbps: [2]float64{nominalMbps * float64(l.Load[0]), nominalMbps * float64(l.Load[1])}}
		if l.Up {
			link.Radios = &[2]int{places[l.Ends[0]][l.Radios[0]], places[l.Ends[1]][l.Radios[1]]}
		}
		m.Links = append(m.Links, link)
	}
	var onAir, atHome bytes.Buffer
	if err := meshmap.Write(&onAir, m); err != nil {
		return nil, nil, err
	}
	for u := range m.Nodes {
		m.Nodes[u].Channels = homes[u]
	}
	for e := range m.Links {
		m.Links[e].Radios = nil
	}
	err = meshmap.Write(&atHome, m)
	return onAir.Bytes(), atHome.Bytes(), err
}
