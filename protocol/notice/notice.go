// Package notice declares each warning, and each reason for which a radio stays on its channel.
// Status, doctor, the log and the metrics all show these, and docs/reference/notices.md lists them.
package notice

import "strings"

// Severity says how much a Notice matters.
type Severity string

// The severities.
const (
	Info    Severity = "info"    // it is meant so, or passes by itself
	Warning Severity = "warning" // the mesh works, and gains less
	Problem Severity = "problem" // the operator must act
)

// Code names a kind of Notice. No release changes or reuses one.
type Code string

// Notice is one thing that an operator should know. The zero Notice says nothing.
type Notice struct {
	Code     Code     `json:"code"`
	Severity Severity `json:"severity"`
	Radio    string   `json:"radio,omitempty"` // the interface that it keeps on its channel, if it is a pin
	Text     string   `json:"text"`
	Advice   string   `json:"advice,omitempty"`
}

// With returns the Notice of a code. Each detail takes the place of the next {} in its text.
func (c Code) With(details ...string) Notice {
	kind := kinds[c]
	var text strings.Builder
	for i, part := range strings.Split(kind.text, "{}") {
		text.WriteString(part)
		if i < len(details) {
			text.WriteString(details[i])
		}
	}
	return Notice{Code: c, Severity: kind.severity, Text: text.String(), Advice: kind.advice}
}

// String joins the text and the advice.
func (n Notice) String() string {
	if n.Advice == "" {
		return n.Text
	}
	return n.Text + ": " + n.Advice
}

type kind struct {
	severity     Severity
	text, advice string
}

var kinds = map[Code]kind{}

func declare(c Code, severity Severity, text, advice string) Code {
	kinds[c] = kind{severity, text, advice}
	return c
}
