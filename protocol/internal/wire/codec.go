package wire

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fxamacker/cbor/v2"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Limits on what a message may hold.
const (
	MaxRadios       = 8
	MaxNeighbours   = 128
	MaxChannels     = 64
	MaxSpans        = 16  // of a radio
	MaxPaths        = 256 // of all a record's links
	MaxAccessPoints = 16  // of a radio
	MaxRoute        = 16
	MaxName         = 63
)

// Cut shortens a text to at most so many bytes, and leaves no part of a character behind.
func Cut(text string, bytes int) string {
	return strings.ToValidUTF8(text[:min(len(text), bytes)], "")
}

var decoder = func() cbor.DecMode {
	mode, err := cbor.DecOptions{
		MaxNestedLevels: 16, MaxArrayElements: 1024, MaxMapPairs: 64,
		IndefLength: cbor.IndefLengthForbidden, TagsMd: cbor.TagsForbidden, UTF8: cbor.UTF8DecodeInvalid,
	}.DecMode()
	if err != nil {
		panic(err)
	}
	return mode
}()

func encode[T Message | Record](v *T) []byte {
	data, err := cbor.Marshal(v)
	if err != nil {
		panic(err) // every field is of a kind that CBOR has
	}
	return data
}

// DecodeMessage parses a packet's body. It skips fields that it does not know.
func DecodeMessage(body []byte) (*Message, error) {
	m := new(Message)
	if err := decoder.Unmarshal(body, m); err != nil {
		return nil, fmt.Errorf("message: %w", err)
	}
	if m.Relay != nil && m.Relay.hasBadRoute() || slices.ContainsFunc(m.Announcements, Relay.hasBadRoute) {
		return nil, errors.New("message: the route is out of range")
	}
	return m, nil
}

// EncodeRecord returns the bytes that an Entry carries.
func EncodeRecord(r *Record) []byte { return encode(r) }

// DecodeRecord parses an Entry's bytes. It skips fields that it does not know.
func DecodeRecord(body []byte) (*Record, error) {
	r := new(Record)
	if err := decoder.Unmarshal(body, r); err != nil {
		return nil, fmt.Errorf("record: %w", err)
	}
	if len(r.Name) > MaxName || len(r.Radios) > MaxRadios || len(r.Links) > MaxNeighbours {
		return nil, errors.New("record: too large")
	}
	for i, l := range r.Links {
		if i > 0 && l.Node <= r.Links[i-1].Node {
			return nil, errors.New("record: links are out of order")
		}
		if len(l.Paths) > MaxPaths {
			return nil, errors.New("record: too large")
		}
	}
	for k := range r.Radios {
		r.Radios[k].pinIfUnsupported()
	}
	return r, nil
}

// widths are the channel widths that this release can plan with.
var widths = []spectrum.MHz{0, 5, 10, 20, 40, 80, 160, 320}

// pinIfUnsupported marks a radio as Fixed if this release cannot plan for it, so that the
// rest of its router's record still counts. Its width is rounded up to a known one.
func (r *Radio) pinIfUnsupported() {
	i, known := slices.BinarySearch(widths, r.Width)
	if !known || len(r.Allowed) > MaxChannels || len(r.Foreign) > MaxChannels || !slices.IsSorted(r.Allowed) || slices.Contains(r.Allowed, 0) {
		r.Pin, r.Width, r.Allowed, r.Foreign = Fixed, widths[min(i, len(widths)-1)], nil, nil
	}
	if len(r.Unchecked) > MaxChannels || slices.Contains(r.Unchecked, 0) {
		r.Unchecked = nil
	}
	if len(r.Spans) > MaxChannels || !slices.Contains(widths, r.Narrowest) {
		r.Spans, r.Narrowest = nil, 0
	}
}
