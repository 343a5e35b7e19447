package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
)

// style is an ANSI colour or weight.
type style string

const (
	plain  style = ""
	bold   style = "1"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
)

// terminal writes for people. All text passes through control.Printable, because
// names come from other people's routers and maps.
type terminal struct {
	w           io.Writer
	interactive bool
	colour      bool
	err         error // the first that a write gave
}

func newTerminal(w io.Writer) *terminal {
	f, ok := w.(*os.File)
	interactive := ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
	return &terminal{w: w, interactive: interactive, colour: interactive && os.Getenv("NO_COLOR") == ""}
}

func (t *terminal) Write(p []byte) (n int, err error) {
	if t.err == nil {
		n, t.err = t.w.Write(p)
	}
	return n, t.err
}

func (t *terminal) styled(s style, text string) {
	text = control.Printable(text)
	if t.colour && s != plain {
		text = "\x1b[" + string(s) + "m" + text + "\x1b[0m"
	}
	fmt.Fprintln(t, text)
}

func (t *terminal) line(text string) { t.styled(plain, text) }

// table writes rows in aligned columns. The first row is the heading, unless its
// first cell is empty.
func (t *terminal) table(rows [][]string) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i := range row {
			row[i] = control.Printable(row[i])
			widths[i] = max(widths[i], utf8.RuneCountInString(row[i]))
		}
	}
	for n, row := range rows {
		var text strings.Builder
		for i, cell := range row {
			fmt.Fprintf(&text, "%-*s  ", widths[i], cell)
		}
		switch line := strings.TrimRight(text.String(), " "); {
		case n > 0:
			t.line(line)
		case row[0] != "":
			t.styled(bold, line)
		}
	}
}

// jsonFlag is part of every command that reports.
type jsonFlag struct {
	JSON bool `name:"json" help:"Print JSON."`
}

// printJSON escapes what control.Printable would, so that names stay text here too.
func printJSON[T any](w io.Writer, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	var text strings.Builder
	for _, r := range string(data) {
		if r <= '~' || control.Printable(string(r)) == string(r) {
			text.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&text, `\u%04x`, unit)
		}
	}
	_, err = fmt.Fprintln(w, &text)
	return err
}

func channel(n spectrum.Number) string {
	if n == 0 {
		return "-"
	}
	return fmt.Sprint(n)
}

func percent(load algo.Load) string { return fmt.Sprintf("%.1f%%", 100*load) }

func bitrate(bps float64) string {
	if bps >= 1e6 {
		return fmt.Sprintf("%.1f Mbit/s", bps/1e6)
	}
	return fmt.Sprintf("%.0f kbit/s", bps/1e3)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
