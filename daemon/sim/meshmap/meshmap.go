// Package meshmap has the map types that package sim takes and returns. The format
// and all the code are in [meshmap], to which everything here forwards.
//
// The types are distinct ones and not aliases, because an alias changes the package
// that reflection and apidiff report for a released type.
package meshmap

import (
	"io"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// Map is a [meshmap.Map] that holds this package's types.
type Map struct {
	Label    string
	Model    algo.Model
	Channels map[spectrum.Band][]spectrum.Number
	Routes   []Route
	Nodes    []Node
	Links    []Link
	Air      *meshmap.Air

	Country     string
	RadarPerDay float64
}

type (
	// Node is a router, with the fields of [meshmap.Node].
	Node meshmap.Node
	// Link joins two routers, with the fields of [meshmap.Link].
	Link meshmap.Link
	// Route is one end-to-end flow, with the fields of [meshmap.Route].
	Route meshmap.Route
	// Layout is the shape of a generated mesh.
	Layout meshmap.Layout
	// Notes lists everything that Read assumed or skipped.
	Notes []note

	note meshmap.Note
)

// The layouts.
const (
	Grid   = Layout(meshmap.Grid)
	Random = Layout(meshmap.Random)
	Line   = Layout(meshmap.Line)
)

// Read calls [meshmap.Read].
func Read(path string, radios []spectrum.Band) (*Map, Notes, error) {
	m, notes, err := meshmap.Read(path, radios)
	return wrap(m), wrapNotes(notes), err
}

// Wrap converts a reading from [meshmap.Load] to this package's types.
func Wrap(r meshmap.Reading) (*Map, Notes) { return wrap(r.Map), wrapNotes(r.Notes) }

// Decode calls [meshmap.Decode].
func Decode(data []byte) (*Map, error) {
	m, err := meshmap.Decode(data)
	return wrap(m), err
}

// Generate calls [meshmap.Generate].
func Generate(layout Layout, n int, radios []spectrum.Band, seed uint64) (*Map, error) {
	m, err := meshmap.Generate(meshmap.Layout(layout), n, radios, seed)
	return wrap(m), err
}

// GenerateUneven calls [meshmap.GenerateUneven].
func GenerateUneven(domain meshmap.Domain, n int, radios []spectrum.Band, width spectrum.MHz, seed uint64) (*Map, error) {
	m, err := meshmap.GenerateUneven(domain, n, radios, width, seed)
	return wrap(m), err
}

// Write calls [meshmap.Write].
func Write(w io.Writer, m *Map) error { return meshmap.Write(w, m.unwrap()) }

// ParseRadios calls [meshmap.ParseRadios].
func ParseRadios(list string) ([]spectrum.Band, error) { return meshmap.ParseRadios(list) }

// Islands calls [meshmap.Map.Islands].
func (m *Map) Islands() [][]int { return m.unwrap().Islands() }

// Neighbours calls [meshmap.Map.Neighbours].
func (m *Map) Neighbours() [][]int { return m.unwrap().Neighbours() }

// Title calls [meshmap.Node.Title].
func (n Node) Title() string { return meshmap.Node(n).Title() }

// Channel calls [meshmap.Node.Channel].
func (n Node) Channel(radio int) spectrum.Channel { return meshmap.Node(n).Channel(radio) }

// Total calls [meshmap.Link.Total].
func (l Link) Total() float64 { return meshmap.Link(l).Total() }

// Lines calls [meshmap.Notes.Lines].
func (notes Notes) Lines() []string { return notes.unwrap().Lines() }

// Assume calls [meshmap.Notes.Assume].
func (notes *Notes) Assume(what string) {
	all := notes.unwrap()
	all.Assume(what)
	*notes = wrapNotes(all)
}

func (n note) String() string { return meshmap.Note(n).String() }
