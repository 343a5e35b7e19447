package config

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
	"github.com/dfrca/dfrca/protocol"
)

// Radio is what the config says about one interface.
type Radio struct {
	Pin     bool         // plan around it, and never retune it
	Exclude bool         // leave it alone, and send nothing on it
	Home    spectrum.MHz // its home channel, or 0 if not given

	MinWidth       spectrum.MHz // the narrowest that plans may make it, or 0 if not given
	NarrowBesideAP bool         // they may do so although its phy has an access point
	DFS            DFSChoice    // "" if not given, which is as DFSAuto

	channels []spectrum.MHz
}

// DFSChoice says whether a radio may move to channels that need radar detection.
type DFSChoice string

// The choices.
const (
	DFSAuto DFSChoice = "auto" // if its home channel is one
	DFSOn   DFSChoice = "true"
	DFSOff  DFSChoice = "false"
)

func dfsChoice(s string) (DFSChoice, error) {
	on, err := text.Bool(s)
	switch {
	case text.Keyword(s) == string(DFSAuto):
		return DFSAuto, nil
	case err != nil:
		return "", fmt.Errorf("unknown value %s; write true, false or auto", text.Quote(s))
	case on:
		return DFSOn, nil
	}
	return DFSOff, nil
}

// Names reports whether the radio's list of channels has a primary in it.
func (r Radio) Names(f spectrum.MHz) bool { return slices.Contains(r.channels, f) }

// With returns the config with a choice on DFS, and a list of channels, for every radio.
func (c Config) With(dfs DFSChoice, channels []spectrum.MHz) *Config {
	c.everyRadio.DFS, c.everyRadio.channels = dfs, channels
	return &c
}

// Unmatched lists the radio tables whose interface is none of some names.
func (c *Config) Unmatched(names []string) (patterns []string) {
	for _, r := range c.rules {
		if !slices.ContainsFunc(names, func(name string) bool { matches, _ := path.Match(r.pattern, name); return matches }) {
			patterns = append(patterns, text.Quote(r.pattern))
		}
	}
	return patterns
}

// Allowed returns those of the legal primaries that the config lets the radio use.
func (r Radio) Allowed(legal []spectrum.MHz) []spectrum.MHz {
	return slices.DeleteFunc(slices.Clone(legal), func(f spectrum.MHz) bool { return !r.allows(f) })
}

// allows lets a list of channels restrict only the bands that it names.
func (r Radio) allows(f spectrum.MHz) bool {
	return slices.Contains(r.channels, f) || !namesBand(r.channels, f.Band())
}

func namesBand(channels []spectrum.MHz, band spectrum.Band) bool {
	return slices.ContainsFunc(channels, func(f spectrum.MHz) bool { return f.Band() == band })
}

// Radio returns an interface's settings: those of the top level, and then each
// radio table that matches its name, later ones overriding earlier ones.
func (c *Config) Radio(name string) Radio {
	radio := c.everyRadio
	for _, r := range c.rules {
		if matches, _ := path.Match(r.pattern, name); matches { // Load has checked the pattern
			radio = r.over(radio)
		}
	}
	return radio
}

// rule is one radio table.
type rule struct {
	Radio
	pattern                          string
	setsPin, setsExclude, setsNarrow bool
}

func (r *rule) setters() map[string]setter {
	return map[string]setter{
		"interface":        scalar(&r.pattern, glob),
		"channels":         channelList(&r.channels),
		"pin":              scalar(&r.Pin, text.Bool),
		"exclude":          scalar(&r.Exclude, text.Bool),
		"home_channel":     scalar(&r.Home, channel),
		"min_width_mhz":    scalar(&r.MinWidth, width),
		"narrow_beside_ap": scalar(&r.NarrowBesideAP, text.Bool),
		"dfs":              scalar(&r.DFS, dfsChoice),
	}
}

// over returns radio with what the rule sets.
func (r *rule) over(radio Radio) Radio {
	if r.setsPin {
		radio.Pin = r.Pin
	}
	if r.setsExclude {
		radio.Exclude = r.Exclude
	}
	if r.setsNarrow {
		radio.NarrowBesideAP = r.NarrowBesideAP
	}
	radio.Home, radio.MinWidth = cmp.Or(r.Home, radio.Home), cmp.Or(r.MinWidth, radio.MinWidth)
	radio.DFS = cmp.Or(r.DFS, radio.DFS)
	kept := slices.DeleteFunc(slices.Clone(radio.channels), func(f spectrum.MHz) bool { return namesBand(r.channels, f.Band()) })
	radio.channels = slices.Concat(kept, r.channels)
	return radio
}

func (c *Config) addRule(s section) error {
	r := rule{setsPin: s.find("pin").line != 0, setsExclude: s.find("exclude").line != 0, setsNarrow: s.find("narrow_beside_ap").line != 0}
	err := s.apply(r.setters(), func(key string) string {
		switch {
		case new(Config).mainSetters("", new(protocol.Position))[key] == nil:
			return ""
		case c.UCI:
			return "is not a radio's setting; move it into the 'config dfrca' section"
		}
		return "is not a radio's setting; move it above the first [[radio]] line"
	})
	switch {
	case err != nil:
		return err
	case r.pattern == "":
		return text.Errorf(s.line, `this radio has no interface; add one, such as "mesh0" or "phy1-*"`)
	case r.Home != 0 && !r.over(c.Radio(r.pattern)).allows(r.Home):
		return text.Errorf(s.find("home_channel").line, "home_channel %d is not among this radio's channels; add it to them", r.Home.Number())
	}
	c.rules = append(c.rules, r)
	return nil
}

func glob(s string) (string, error) {
	if _, err := path.Match(s, ""); err != nil || strings.ContainsFunc(s, isSeparator) {
		return "", fmt.Errorf("%s is not one name or pattern; write it like mesh0, phy1-* or wlan[01]", text.Quote(s))
	}
	return printable(s)
}

func isSeparator(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

// channelList takes a list, or one value with spaces or commas between channels.
func channelList(field *[]spectrum.MHz) setter {
	return func(o option) error {
		for word := range strings.FieldsFuncSeq(strings.Join(o.values, " "), isSeparator) {
			f, err := channel(word)
			if err != nil {
				return err
			}
			*field = append(*field, f)
		}
		return nil
	}
}

// channel takes a channel number on 2.4 or 5 GHz, or a frequency in MHz. Only a
// frequency can name a channel on 6 GHz, whose numbers repeat the others'.
func channel(s string) (spectrum.MHz, error) {
	if n, err := text.Integer(s, 1, 255); err == nil && spectrum.Number(n).Frequency() != 0 {
		return spectrum.Number(n).Frequency(), nil
	}
	if n, err := text.Integer(s, 2412, 7115); err == nil {
		if f := spectrum.MHz(n); f.Band().Frequency(f.Number()) == f {
			return f, nil
		}
	}
	return 0, fmt.Errorf("%s is not a channel; list each by its number, such as 6 or 36, or on 6 GHz by its MHz, such as 5975", text.Quote(s))
}

// width takes MHz, with or without the unit, or one of OpenWrt's names such as VHT40.
func width(s string) (spectrum.MHz, error) {
	number := strings.TrimSpace(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(s)), "mhz"))
	for _, mode := range []string{"ht", "vht", "he", "eht"} {
		number = strings.TrimPrefix(number, mode)
	}
	if n, err := text.Integer(number, 20, 160); err == nil && slices.Contains([]int{20, 40, 80, 160}, n) {
		return spectrum.MHz(n), nil
	}
	return 0, fmt.Errorf("%s is not a width; write 20, 40, 80 or 160", text.Quote(s))
}
