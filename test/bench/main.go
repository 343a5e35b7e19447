// Command bench measures the project's figures on meshes that it generates, and
// prints them as Markdown. The script run, beside it, prepares what it needs.
package main

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
)

func main() {
	err := errors.New("usage: bench plans REPLAY CHART.svg | advice REPLAY | strategies | scale | idle | flood")
	switch args := os.Args[1:]; {
	case len(args) == 3 && args[0] == "plans":
		err = plans(args[1], args[2])
	case len(args) == 2 && args[0] == "advice":
		err = advice(args[1])
	case len(args) == 1 && args[0] == "strategies":
		debug.SetGCPercent(simulator.GCPercent)
		err = strategies()
	case len(args) == 1 && args[0] == "scale":
		debug.SetGCPercent(simulator.GCPercent)
		err = scale()
	case len(args) == 1 && args[0] == "idle":
		err = idle()
	case len(args) == 1 && args[0] == "flood":
		err = flood()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// recipe names a generated mesh.
type recipe struct {
	layout  meshmap.Layout
	routers int
	radios  string
	seed    uint64
}

func (r recipe) generate() (*meshmap.Map, error) {
	radios, err := meshmap.ParseRadios(r.radios)
	if err != nil {
		return nil, err
	}
	return meshmap.Generate(r.layout, r.routers, radios, r.seed)
}

func heading(cells ...string) {
	row(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
