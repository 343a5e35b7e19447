package config

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

// undecodable stands for bytes that are not UTF-8.
const undecodable = "\ufffd"

// document is a config as written, in either syntax.
type document struct {
	main   section
	radios []section
}

// section is a TOML table or a UCI section.
type section struct {
	kind, name string // in UCI
	line       int
	options    []option
}

// option is a key with its value, or with the items of its list. Values are kept
// as text, so that quotes around a number make no difference.
type option struct {
	key    string // as text.Keyword spells it
	line   int
	values []string
	isList bool
}

// setter checks an option's value and stores it.
type setter func(option) error

// find returns the last option with a key and a value, or the zero option.
func (s section) find(key string) option {
	for _, o := range slices.Backward(s.options) {
		if o.key == key && !o.isEmpty() {
			return o
		}
	}
	return option{}
}

// isEmpty reports whether an option leaves its key at the default.
func (o option) isEmpty() bool { return text.Trim(strings.Join(o.values, "")) == "" }

// apply hands each option to its setter. misplaced gives advice on a key that
// belongs in another kind of section, and "" for any other.
func (s section) apply(setters map[string]setter, misplaced func(key string) string) error {
	lines := map[string]int{}
	for _, o := range s.options {
		set := setters[o.key]
		switch {
		case set == nil && misplaced(o.key) != "":
			return text.Errorf(o.line, "%s %s", o.key, misplaced(o.key))
		case set == nil:
			return text.Errorf(o.line, "unknown key %s; %s", text.Quote(o.key), suggest(o.key, slices.Sorted(maps.Keys(setters))))
		case lines[o.key] != 0:
			return text.Errorf(o.line, "%s is already set on line %d; remove one of the two", o.key, lines[o.key])
		case o.key != "name" && slices.ContainsFunc(o.values, inCurlyQuotes):
			return text.Errorf(o.line, "%s stands in curly quotes; use straight ones", o.key)
		case strings.Contains(strings.Join(o.values, ""), undecodable):
			return text.Errorf(o.line, "%s is not UTF-8; save the file as UTF-8", o.key)
		}
		lines[o.key] = o.line
		if o.isEmpty() {
			continue
		}
		if err := set(o); err != nil {
			return text.Errorf(o.line, "%s: %w", o.key, err)
		}
	}
	return nil
}

// inCurlyQuotes finds what a word processor has made of quotes. UCI takes those as part of the value.
func inCurlyQuotes(value string) bool {
	value = text.Trim(value)
	return strings.Trim(value, "‘’‚“”„«»‹›´`") != value
}

// suggest names the likely meaning of a wrong word, or else all the right ones.
func suggest(word string, words []string) string {
	meant := text.Closest(word, words, max(1, min(3, len(word)/3)))
	for _, w := range words {
		if meant == "" && len(word) >= 3 && (strings.HasPrefix(w, word) || strings.HasPrefix(word, w)) {
			meant = w
		}
	}
	if meant != "" {
		return "did you mean " + text.Quote(meant) + "?"
	}
	return "use one of " + strings.Join(words, ", ")
}

// scalar makes a setter that parses an option's one value into a field.
func scalar[T any](field *T, parse func(string) (T, error)) setter {
	return func(o option) (err error) {
		if len(o.values) != 1 {
			return errors.New("give one value, not a list")
		}
		*field, err = parse(text.Trim(o.values[0]))
		return err
	}
}
