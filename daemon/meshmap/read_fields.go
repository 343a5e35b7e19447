package meshmap

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// fields takes typed values out of a JSON tree. It keeps the first mistake and
// gives zero values for it, so that a caller checks once for a whole object.
// A nil *value stands for a key that is absent.
type fields struct {
	err            error
	errInCompanion bool
}

func (f *fields) failf(v *value, format string, args ...any) {
	if f.err == nil {
		f.err, f.errInCompanion = text.Errorf(v.line, format, args...), v.inCompanion
	}
}

func (f *fields) check(v *value, err error) {
	if err != nil {
		f.failf(v, "%s: %w", text.Printable(v.key), err)
	}
}

// get returns an object's member under the first of the keys that it has. Null
// and the empty string count as absent.
func (f *fields) get(v *value, keys ...string) *value {
	if v == nil || v.shape != object {
		return nil
	}
	for _, key := range keys {
		var found *value
		for _, child := range v.children {
			switch {
			case child.key != key, child.shape == null, child.shape == scalar && child.text == "":
			case found == nil:
				found = child
			case child.shape != scalar || child.text != found.text:
				f.failf(child, "%q is given twice, first on line %d; remove one", key, found.line)
			}
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// at follows keys through nested objects.
func (f *fields) at(v *value, keys ...string) *value {
	for _, key := range keys {
		v = f.get(v, key)
	}
	return v
}

// member is get for telling formats apart: it finds no fault with anything.
func (v *value) member(key string) *value { return new(fields).get(v, key) }

func (v *value) has(key string) bool { return v.member(key) != nil }

// inside returns the member with a key if there is one, and otherwise v.
func (v *value) inside(key string) *value { return cmp.Or(v.member(key), v) }

// items returns what a list or an object holds.
func (v *value) items() []*value {
	if v == nil {
		return nil
	}
	return v.children
}

func (v *value) someItemHas(key string) bool {
	return slices.ContainsFunc(v.items(), func(item *value) bool { return item.has(key) })
}

// property looks among an object's NetJSON properties, and then in the object
// itself, where meshviewer has them.
func (f *fields) property(v *value, keys ...string) *value {
	if found := f.get(f.get(v, "properties"), keys...); found != nil {
		return found
	}
	return f.get(v, keys...)
}

// spelling refuses a key that is one slip away from an expected key that is
// absent, if its value fits that key. Maps carry all kinds of other keys, which
// are ignored: a "radius" that is a number is no misspelt list of "radios".
func (f *fields) spelling(v *value, fits func(*value) bool, expected ...string) {
	for _, in := range []*value{v, f.get(v, "properties")} {
		if in == nil || in.shape != object {
			continue
		}
		for _, child := range in.children {
			if slices.Contains(expected, child.key) || !fits(child) {
				continue
			}
			if meant := text.Closest(child.key, expected, 1); meant != "" && f.property(v, meant) == nil {
				f.failf(child, "unknown key %s; did you mean %q?", text.Quote(child.key), meant)
			}
		}
	}
}

func isScalar(v *value) bool  { return v.shape == scalar }
func isList(v *value) bool    { return v.shape == array }
func isObject(v *value) bool  { return v.shape == object }
func isBoolean(v *value) bool { return v.is(true) || v.is(false) }

func (f *fields) list(v *value) []*value {
	if v == nil {
		return nil
	}
	if v.shape != array {
		f.failf(v, "%s must be a list in square brackets", text.Printable(v.key))
		return nil
	}
	return v.children
}

// word returns a scalar's text, and "" for anything else.
func (v *value) word() string {
	if v == nil {
		return ""
	}
	return v.text
}

// is reports whether v is a boolean with the given value.
func (v *value) is(want bool) bool {
	if v == nil {
		return false
	}
	got, err := text.Bool(v.text)
	return err == nil && got == want
}

func (f *fields) boolean(v *value, absent bool) bool {
	if v == nil {
		return absent
	}
	b, err := text.Bool(v.text)
	f.check(v, err)
	return b
}

func (f *fields) number(v *value, low, high float64) float64 {
	if v == nil {
		return 0
	}
	x, err := text.Number(v.text)
	f.check(v, err)
	if x < low || x > high {
		f.failf(v, "%s: %g is not from %g to %g", text.Printable(v.key), x, low, high)
	}
	return x
}

func (f *fields) integer(v *value, low, high int) int {
	n, err := text.Integer(v.text, low, high)
	f.check(v, err)
	return n
}

func (f *fields) channel(v *value, band spectrum.Band) spectrum.Number {
	n := spectrum.Number(f.integer(v, 1, 255))
	if band.Frequency(n) == 0 {
		f.failf(v, "there is no channel %d on %s", n, band)
	}
	return n
}
