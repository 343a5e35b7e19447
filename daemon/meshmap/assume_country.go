package meshmap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// countryChannels returns the channels on which a country lets a mesh start to send with no
// radar detection, indoor-only ones included. The weak ones are legal too, but only below 17 dBm.
// The table follows the release 2026.09.03 of wireless-regdb, and on 6 GHz covers only the
// channels of defaultChannels.
func countryChannels(country string) (strong, weak []spectrum.MHz, err error) {
	for _, rules := range []struct{ strong, weak, countries string }{
		{"1-13,36-48,5975-6375", "149-165", "AD AL AT BA BE BG CH CY CZ DE DK EE ES FI FR GR HR HU IE IL IS IT LI LT LU LV MC MD ME MK MT NL NO PL PT RO SE SI SK ZA"},
		{"1-13,36-48", "", "AF AI AN AW BL BT BW BY DZ ET GF GL GP IR KH LK LS MF MQ MR MW PF PM RE SR SX SY TD UZ VC WF WS YT ZW"},
		{"1-13,36-48,149-165", "", "BB BF BN BS CF CI CN CX GH GY HN JM LB MV NP PG RW SN TC TT UG UY VE VU"},
		{"1-13,36-48,149-165,5975-6375", "", "AE AU CR GB HK IN JO KR KZ MN MO MU MY NZ PH SG TH TW UA VN"},
		{"1-13,36-48,5975-6375", "", "AZ EG FO GE GI IM JP KE KW MA NA OM QA RS SA SM TN TR TZ VA"},
		{"1-11,36-48,149-165", "", "AS BM DM FM GD GU HT MH MP NI PR PW US VI"},
		{"1-13,36-48,149-165", "5975-6375", "AR BR CA CL CO KY MX PE PY SV"},
		{"1-13,149-165", "", "BD BO BZ CU EC NG"},
		{"1-13,36-48,149-161", "", "KN KP LC"},
		{"1-13", "", "AM YE"},
		{"1-13,5975-6375", "", "BH"},
		{"1-11,36-48,149-165", "5975-6375", "DO"},
		{"1-13,36-64,100-140,149-165,5975-6375", "", "GT"},
		{"1-13,36-64,149-161,5975-6375", "", "ID"},
		{"1-13,36-64,100-140,149-165", "", "PA"},
		{"1-13,149-165,5975-6375", "", "PK"},
		{"1-13,36-64,132-144,149-165,5975-6375", "", "RU"},
	} {
		if slices.Contains(strings.Fields(rules.countries), countryCode(country)) {
			return channelRanges(rules.strong), channelRanges(rules.weak), nil
		}
	}
	return nil, nil, fmt.Errorf("no rules are known for the country %s; give a two-letter code such as DE or US, or list the channels", text.Quote(country))
}

// channelRanges expands the table's lists, such as "1-13,36-48".
func channelRanges(list string) (channels []spectrum.MHz) {
	for span := range strings.SplitSeq(list, ",") {
		ends, err := ParseChannels(strings.Replace(span, "-", ",", 1))
		if err != nil {
			continue // the list is empty
		}
		step := spectrum.MHz(20)
		switch ends[0].Band() {
		case spectrum.Band2G:
			step = 5
		case spectrum.Band6G:
			step = 80
		}
		for f := ends[0]; f <= ends[1]; f += step {
			channels = append(channels, f)
		}
	}
	return channels
}
