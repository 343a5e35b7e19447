package meshmap

import "github.com/dfrca/dfrca/daemon/meshmap"

func wrap(m *meshmap.Map) *Map {
	if m == nil {
		return nil
	}
	return &Map{
		Label: m.Label, Model: m.Model, Channels: m.Channels, Air: m.Air, Country: m.Country, RadarPerDay: m.RadarPerDay,
		Routes: convert(m.Routes, func(r meshmap.Route) Route { return Route(r) }),
		Nodes:  convert(m.Nodes, func(n meshmap.Node) Node { return Node(n) }),
		Links:  convert(m.Links, func(l meshmap.Link) Link { return Link(l) }),
	}
}

func (m *Map) unwrap() *meshmap.Map {
	return &meshmap.Map{
		Label: m.Label, Model: m.Model, Channels: m.Channels, Air: m.Air, Country: m.Country, RadarPerDay: m.RadarPerDay,
		Routes: convert(m.Routes, func(r Route) meshmap.Route { return meshmap.Route(r) }),
		Nodes:  convert(m.Nodes, func(n Node) meshmap.Node { return meshmap.Node(n) }),
		Links:  convert(m.Links, func(l Link) meshmap.Link { return meshmap.Link(l) }),
	}
}

func wrapNotes(notes meshmap.Notes) Notes {
	return convert(notes, func(n meshmap.Note) note { return note(n) })
}

func (notes Notes) unwrap() meshmap.Notes {
	return convert(notes, func(n note) meshmap.Note { return meshmap.Note(n) })
}

// convert applies f to each item. A nil list stays nil, which JSON tells from an empty one.
func convert[From, To any](list []From, f func(From) To) []To {
	if list == nil {
		return nil
	}
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = f(item)
	}
	return converted
}
