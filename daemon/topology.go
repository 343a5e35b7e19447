package daemon

import (
	"bytes"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// describeTopology gives the mesh in view as NetJSON: on its present, its home and its proposed channels.
func describeTopology(view protocol.View, response *control.Response) (err error) {
	if response.Topology, err = encode(view, view.Mesh()); err != nil {
		return err
	}
	if proposed := view.Proposed(); proposed != nil {
		if response.Proposed, err = encode(view, proposed); err != nil {
			return err
		}
	}
	response.Home, err = encode(view, atHome(view))
	return err
}

// atHome returns the mesh on its home channels. Its links have no pairs, because routing would
// choose those anew.
func atHome(view protocol.View) *algo.Mesh {
	mesh := view.Mesh()
	plan := mesh.OnAir()
	for u, channels := range plan.Channels {
		for k, f := range channels {
			if f != 0 {
				channels[k], plan.Widths[u][k] = view.Home(u, k), view.HomeWidth(u, k)
			}
		}
	}
	clear(plan.Links)
	return mesh.Apply(plan)
}

// encode writes the routers and links of a view, with the channels and pairs of some mesh.
func encode(view protocol.View, mesh *algo.Mesh) ([]byte, error) {
	m := &meshmap.Map{Label: "The mesh around " + view.Name(view.Self()), Model: mesh.Model, Channels: map[spectrum.Band][]spectrum.Number{}}
	places := make([][]int, len(mesh.Routers)) // of each radio among those that are listed
	for u, router := range mesh.Routers {
		node := meshmap.Node{ID: router.ID.String(), Name: view.Name(u), Position: router.Position}
		for k, r := range router.Radios {
			places[u] = append(places[u], len(node.Radios))
			if r.Channel.Primary == 0 {
				continue
			}
			band := r.Channel.Primary.Band()
			node.Radios, node.Widths = append(node.Radios, band), append(node.Widths, max(r.Channel.Width, 20))
			node.Channels = append(node.Channels, r.Channel.Primary.Number())
			for _, f := range append([]spectrum.MHz{r.Channel.Primary, view.Home(u, k)}, r.Allowed...) {
				if i, listed := slices.BinarySearch(m.Channels[band], f.Number()); !listed && band.Frequency(f.Number()) == f && f != 0 {
					m.Channels[band] = slices.Insert(m.Channels[band], i, f.Number())
				}
			}
		}
		m.Nodes = append(m.Nodes, node)
	}
	for e, l := range mesh.Links {
		link := meshmap.Link{Ends: l.Ends, Signal: l.Signal, Mbps: view.Mbps(e)}
		if l.Up {
			link.Radios = &[2]int{places[l.Ends[0]][l.Radios[0]], places[l.Ends[1]][l.Radios[1]]}
		}
		m.Links = append(m.Links, link)
	}
	var text bytes.Buffer
	err := meshmap.Write(&text, m)
	return text.Bytes(), err
}
