// Package report writes one HTML page that shows what a channel plan changed.
// The page needs no network, and all but its zooming works without scripts.
package report

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// Report is what a page shows. Every string in it appears as plain text.
type Report struct {
	Title  string
	Source string // where the data comes from, such as "simulated" or "live"
	// Before and After are two plans of the same routers, links and traffic.
	Before, After         *meshmap.Map
	BeforeName, AfterName string // the plans' captions, if not "Before" and "After"
	Headline              Headline
	Figures               []Figure
	Start                 time.Time // when the events count from; zero shows elapsed time
	Events                []Event
	Notes                 []string
	Advice                []Advice
	Air                   []protocol.Air // what a live router has measured
}

// Advice is a purchase that would help.
type Advice struct {
	RouterIDs [2]string // the ends of a cable, or twice the router of a radio
	Text      string
}

// Headline is the result that a page leads with.
type Headline struct {
	Name, Value string
	Details     []string // what it is compared with, and what it rests on
}

// Figure is a number that stands beside the headline.
type Figure struct {
	Name  string
	Value float64
	Unit  string
}

// Event is one radio's switch of channel.
type Event struct {
	At            time.Duration // since Report.Start
	Router, Radio string
	From, To      spectrum.Channel
	Cause         string
	Outage        time.Duration // 0 if none was measured
	Undo          bool          // it takes back an earlier switch
}

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
	//go:embed page.js
	pageJS string
)

// page is what the template shows.
type page struct {
	Title, Source, Summary string
	Figures                []Figure
	Headline               Headline
	Islands                []island
	Searchable             bool
	Timeline               timeline
	Notes                  []string
	Advice                 []Advice
	Air                    []protocol.Air

	Style      template.CSS
	Script     template.JS
	ScriptHash string // the page's security policy runs no other script
}

// side is one of the plans that a page compares.
type side struct {
	name string
	*meshmap.Map
	marks []mark
}

// Write renders a report. The same report always gives the same bytes.
func Write(w io.Writer, r Report) error {
	t, err := template.New("page").Funcs(template.FuncMap{"plain": control.Printable, "number": number, "count": count, "share": share, "ago": ago}).Parse(pageHTML)
	if err != nil {
		return err
	}
	hash := sha256.Sum256([]byte(pageJS))
	p := page{
		Title: r.Title, Source: r.Source, Notes: r.Notes, Advice: r.Advice, Air: r.Air,
		Summary: size(r.After), Headline: r.Headline, Figures: slices.Clone(r.Figures),
		Islands:  newIslands(r, cmp.Or(r.BeforeName, "Before"), cmp.Or(r.AfterName, "After")),
		Timeline: newTimeline(r.Events, r.Start),
		Style:    template.CSS(pageCSS), Script: template.JS(pageJS), ScriptHash: base64.StdEncoding.EncodeToString(hash[:]),
	}
	if n := len(p.Islands); n > 1 {
		p.Summary += " · " + count(n, "island", "islands")
	}
	p.Searchable = len(p.Islands) > 1 || len(r.After.Nodes) >= largeFrom
	if longest := longestOutage(r.Events); longest > 0 {
		value, unit := inUnit(longest)
		p.Figures = append(p.Figures, Figure{"Longest outage after a switch", value, unit})
	}
	return t.Execute(w, p)
}
