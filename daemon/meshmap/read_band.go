package meshmap

import (
	"fmt"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// ParseRadios reads a list with one band for each radio, such as "2g,5g".
func ParseRadios(list string) ([]spectrum.Band, error) {
	var radios []spectrum.Band
	for name := range strings.SplitSeq(list, ",") {
		band, err := parseBand(name)
		if err != nil {
			return nil, err
		}
		radios = append(radios, band)
	}
	return radios, checkRadios(radios)
}

func parseBand(name string) (spectrum.Band, error) {
	switch strings.ReplaceAll(text.Keyword(name), "_", "") {
	case "2g", "2.4g", "2.4ghz":
		return spectrum.Band2G, nil
	case "5g", "5ghz":
		return spectrum.Band5G, nil
	case "6g", "6ghz":
		return spectrum.Band6G, nil
	}
	return "", fmt.Errorf("%s is not a band; write 2g, 5g or 6g", text.Quote(name))
}

func checkRadios(radios []spectrum.Band) error {
	if len(radios) > maxRadios {
		return fmt.Errorf("%d radios on a router are more than the limit of %d", len(radios), maxRadios)
	}
	for _, band := range radios {
		if defaultChannels(band) == nil {
			return fmt.Errorf("%s is not a band; write 2g, 5g or 6g", text.Quote(string(band)))
		}
	}
	return nil
}

// defaultChannels are widely allowed, and need no radar detection.
func defaultChannels(band spectrum.Band) []spectrum.Number {
	switch band {
	case spectrum.Band2G:
		return []spectrum.Number{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
	case spectrum.Band5G:
		return []spectrum.Number{36, 40, 44, 48, 149, 153, 157, 161, 165}
	case spectrum.Band6G:
		return []spectrum.Number{5, 21, 37, 53, 69, 85}
	}
	return nil
}

// join writes a list with commas and no spaces, as flags take it.
func join[T spectrum.Band | spectrum.Number](list []T) string {
	words := make([]string, len(list))
	for i, item := range list {
		words[i] = fmt.Sprint(item)
	}
	return strings.Join(words, ",")
}
