package text

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable makes a name that someone else chose safe for a log or a terminal.
// Control characters, line separators, and invisible formatting such as the
// bidirectional overrides appear as Go escapes, and bytes that are not UTF-8 as
// U+FFFD. The joiners that Persian and emoji need are kept.
func Printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) && r != '\u200c' && r != '\u200d' {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Quote puts a value into an error message: printable, in quotes, and cut short
// if it is long.
func Quote(s string) string {
	const longest = 64
	if utf8.RuneCountInString(s) > longest {
		s = string([]rune(s)[:longest]) + "…"
	}
	return `"` + Printable(s) + `"`
}
