package meshmap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

// The kinds of Note.
const (
	assumed = "assumed"
	skipped = "skipped"
)

// Note is one way in which a Map differs from its file. Its text is safe to print.
type Note struct {
	Kind  string   `json:"kind"` // "assumed" or "skipped"
	Text  string   `json:"text"`
	Items []string `json:"items,omitempty"` // every router, link or route concerned
}

// String gives the note on one line, with the count and the first of its items.
func (n Note) String() string {
	const shown = 3
	line := fmt.Sprintf("%s %s", n.Kind, n.Text)
	switch {
	case len(n.Items) > shown:
		line += fmt.Sprintf(": %s and %d more", strings.Join(n.Items[:shown], ", "), len(n.Items)-shown)
	case len(n.Items) > 0:
		line += ": " + strings.Join(n.Items, ", ")
	}
	return line
}

// IsFault reports whether the note is about something wrong in the map, which its author should hear of.
func (n Note) IsFault() bool { return slices.Contains(faults, n.Text) }

// The notes that are about faults.
const (
	qualityInPercent  = "that link qualities above 1 are percentages"
	unusableQuality   = "link qualities that are no share and no percentage"
	tooManyNeighbours = "no plan for routers with more than 128 neighbours, which is dfrcad's limit"
	forbiddenPlan     = "the channels that the routers are on, because some are not allowed"
	endlessLinks      = `links with no "source" or no "target"`
)

var faults = []string{qualityInPercent, unusableQuality, tooManyNeighbours, forbiddenPlan, endlessLinks}

// Notes lists everything that Read assumed or skipped.
type Notes []Note

// Lines gives one line for each note.
func (notes Notes) Lines() []string {
	lines := make([]string, len(notes))
	for i, n := range notes {
		lines[i] = n.String()
	}
	return lines
}

// Assume adds an assumption of the caller's own.
func (notes *Notes) Assume(what string) { notes.add(assumed, what) }

// add files the items under the note with that text, and starts it if need be.
func (notes *Notes) add(kind, what string, items ...string) {
	i := 0
	for i < len(*notes) && (*notes)[i].Text != what {
		i++
	}
	if i == len(*notes) {
		*notes = append(*notes, Note{Kind: kind, Text: what})
	}
	for _, item := range items {
		(*notes)[i].Items = append((*notes)[i].Items, text.Printable(item))
	}
}
