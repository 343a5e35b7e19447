package text

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Trim removes the spaces around s, the invisible ones that come with text
// pasted from a web page included.
func Trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' })
}

// Keyword returns the one spelling of a key or keyword: trimmed, in lower case,
// and with underscores between its words.
func Keyword(s string) string {
	return strings.Map(func(r rune) rune {
		if r == '-' || r == ' ' {
			return '_'
		}
		return unicode.ToLower(r)
	}, Trim(s))
}

// Number parses a finite decimal number. It refuses a comma, which may be a
// decimal mark or may group thousands, and names the likely fix.
func Number(s string) (float64, error) {
	s = strings.Replace(Trim(s), "\u2212", "-", 1)
	if x, ok := decimal(s); ok {
		return x, nil
	}
	pointed := strings.Replace(s, ",", ".", 1)
	if _, ok := decimal(pointed); ok {
		return 0, fmt.Errorf("%s has a comma; if that is a decimal comma, write %s", Quote(s), pointed)
	}
	return 0, fmt.Errorf("%s is not a number; write digits with no unit, such as 12 or 2.5", Quote(s))
}

func decimal(s string) (float64, bool) {
	x, err := strconv.ParseFloat(s, 64)
	return x, err == nil && strings.Trim(s, "0123456789+-.eE") == ""
}

// Integer parses a whole number from low to high.
func Integer(s string, low, high int) (int, error) {
	x, err := Number(s)
	if err != nil || x != math.Trunc(x) || x < float64(low) || x > float64(high) {
		return 0, fmt.Errorf("%s is not a whole number from %d to %d", Quote(Trim(s)), low, high)
	}
	return int(x), nil
}

// Bool parses true or false, in any of the spellings that OpenWrt accepts.
func Bool(s string) (bool, error) {
	switch Keyword(s) {
	case "true", "yes", "on", "1", "enabled":
		return true, nil
	case "false", "no", "off", "0", "disabled":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither true nor false", Quote(Trim(s)))
}
