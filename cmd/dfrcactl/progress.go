package main

import (
	"fmt"
	"strings"
	"time"
)

// progress shows how far a long run has come: in place on a terminal, and otherwise in a line now and then.
type progress struct {
	t     *terminal
	next  time.Time
	shown bool
}

func newProgress(t *terminal) *progress {
	return &progress{t: t, next: time.Now().Add(2 * time.Second)}
}

func (p *progress) simulating(simulated time.Duration, switches int) {
	p.show(fmt.Sprintf("simulated %v, %d switches", simulated, switches))
}

func (p *progress) advising(done, total int) {
	p.show(fmt.Sprintf("trying radios and cables [%s%s] %d%%", strings.Repeat("#", done), strings.Repeat(".", total-done), 100*done/total))
}

func (p *progress) show(text string) {
	switch {
	case time.Now().Before(p.next):
	case p.t.interactive:
		p.shown = true
		fmt.Fprint(p.t, "\r", text)
	default:
		p.next = time.Now().Add(10 * time.Second)
		p.t.line(text)
	}
}

func (p *progress) clear() {
	if p.shown {
		fmt.Fprint(p.t, "\r\x1b[K")
	}
}
