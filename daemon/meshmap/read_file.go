package meshmap

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// Options say what a map does not, or replace what it says. The zero value changes nothing.
type Options struct {
	Radios   []spectrum.Band // every router's
	Country  string          // an ISO 3166 code, whose rules limit the channels
	Channels []spectrum.MHz  // the allowed channels of the bands that it names
	Width    spectrum.MHz    // of every radio above 2.4 GHz
	Setup    Setup           // every router's
}

// Reading is a map with the notes on how it was read.
type Reading struct {
	Map   *Map
	Notes Notes
}

// Survey is a file read both ways: with one radio, and with two, on each router whose
// radios the file does not show. If there is no such router, the readings are the same.
type Survey struct {
	OneRadio, TwoRadios Reading
	UnknownRadios       int // the number of such routers
	// Sketch is set for a map that was written by hand and names no radios at all. In
	// such a map, leaving the radios out is the short way to ask for two.
	Sketch bool
}

// Load reads a map in any known format, from standard input if the path is "-". It keeps
// the order of nodes and links, leaves out what is not part of a working wireless mesh,
// makes up traffic where the file has none, and notes each such step.
//
// It refuses a file of more than 64 MiB, 32 levels of nesting, 4,000,000 JSON
// values, 20,000 nodes or 200,000 links, or with more than 8 radios on a router.
func Load(path string, o Options) (*Survey, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	one, two := newReader(o, false), newReader(o, true)
	s := &Survey{}
	if s.TwoRadios, err = two.readInput(in); err != nil {
		return nil, in.locate(err, two.errInCompanion)
	}
	s.OneRadio, s.UnknownRadios = s.TwoRadios, two.unknownRadios
	if s.UnknownRadios == 0 {
		return s, nil
	}
	s.Sketch = two.handWritten && s.UnknownRadios == len(two.routers)
	if s.OneRadio, err = one.readInput(in); err != nil {
		return nil, in.locate(err, one.errInCompanion)
	}
	return s, nil
}

// Read is Load for a caller that wants one map. The radios, if given, are every router's.
// Otherwise a router whose radios the file does not show gets one on 2.4 GHz and one on 5 GHz.
func Read(path string, radios []spectrum.Band) (*Map, Notes, error) {
	s, err := Load(path, Options{Radios: radios})
	if err != nil {
		return nil, nil, err
	}
	return s.TwoRadios.Map, s.TwoRadios.Notes, nil
}

// Decode is Read for a map that Write has made.
func Decode(data []byte) (*Map, error) {
	m, _, err := parse(data, nil)
	return m, err
}

func parse(data []byte, radios []spectrum.Band) (*Map, Notes, error) {
	in := &input{}
	if err := in.add(data, false); err != nil {
		return nil, nil, err
	}
	reading, err := newReader(Options{Radios: radios}, true).readInput(in)
	return reading.Map, reading.Notes, err
}

// input is the JSON of a map. The map of hopglass or ffmap is two files: the one that the
// user names, and its companion in the same folder.
type input struct {
	name, companion string
	documents       []*value
	notUTF8         bool
}

func open(path string) (*input, error) {
	in, read := &input{name: path}, readFile
	if path == "-" {
		in.name, read = "standard input", func(string) ([]byte, error) { return readStream(os.Stdin) }
	}
	data, err := read(path)
	if err != nil {
		return nil, err
	}
	if err := in.add(data, false); err != nil {
		return nil, in.locate(err, false)
	}
	companion := companionOf(path, in.documents)
	if companion == "" {
		return in, nil
	}
	if data, err = readFile(companion); errors.Is(err, os.ErrNotExist) {
		return in, nil
	} else if err != nil {
		return nil, err
	}
	in.companion = companion
	if err := in.add(data, true); err != nil {
		return nil, in.locate(err, true)
	}
	return in, nil
}

func readFile(path string) ([]byte, error) { return text.ReadFile(path, maxBytes) }

// readStream goes by way of a file, so that a stream may have any encoding that a file may.
func readStream(stream io.Reader) ([]byte, error) {
	f, err := os.CreateTemp("", "dfrca-map")
	if err != nil {
		return nil, err
	}
	defer os.Remove(f.Name())
	size, err := io.Copy(f, io.LimitReader(stream, maxBytes+1))
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, err
	}
	if size > maxBytes {
		return nil, fmt.Errorf("standard input is larger than the limit of %d MiB", maxBytes>>20)
	}
	return readFile(f.Name())
}

// companionOf returns where the other half of a hopglass or ffmap map would be, or "".
func companionOf(path string, documents []*value) string {
	own, other := "graph", "nodes"
	switch {
	case len(documents) != 1:
		return ""
	case isHopglassNodes(documents[0]):
		own, other = other, own
	case !isHopglassGraph(documents[0]):
		return ""
	}
	folder, name := filepath.Split(path)
	if !strings.Contains(name, own) {
		return ""
	}
	return folder + strings.Replace(name, own, other, 1)
}

// locate puts the name of the file before an error.
func (in *input) locate(err error, inCompanion bool) error {
	if inCompanion {
		return text.InFile(in.companion, err)
	}
	return text.InFile(in.name, err)
}
