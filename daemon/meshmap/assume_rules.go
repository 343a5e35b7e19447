package meshmap

import (
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Rules is what the law asks of the channels that it allows.
type Rules struct {
	Radar      []spectrum.MHz // these need radar detection
	IndoorOnly []spectrum.MHz
	// ChecksLapse means that a check for radar ends when the radio leaves the channel. Only under ETSI's rules does it last.
	ChecksLapse bool
}

// Rules returns those of the map's country. With no country, channels 52 to 144 need radar detection,
// as they do nearly everywhere, and none is known to be for indoors only.
func (m *Map) Rules() Rules { return rulesOf(m.Country) }

// OffersDFS reports whether the map lists DFS channels for its routers to move to, as dfs = true would. A
// country's list does not count, because it only says what is lawful.
func (m *Map) OffersDFS() bool {
	return m.Country == "" && slices.ContainsFunc(m.Rules().Radar, func(f spectrum.MHz) bool {
		return slices.Contains(m.Channels[f.Band()], f.Number()) && !slices.ContainsFunc(m.Nodes, func(n Node) bool { return n.occupies(f) })
	})
}

func rulesOf(country string) Rules {
	if country == "" {
		return Rules{Radar: channelRanges("52-64,100-144")}
	}
	return Rules{Radar: lookUp(radarChannels, country), IndoorOnly: lookUp(indoorChannels, country), ChecksLapse: !slices.Contains(strings.Fields(etsiCountries), country)}
}

// listing gives some countries' channels.
type listing struct{ channels, countries string }

func lookUp(table []listing, country string) []spectrum.MHz {
	if i := slices.IndexFunc(table, func(l listing) bool { return slices.Contains(strings.Fields(l.countries), country) }); i >= 0 {
		return channelRanges(table[i].channels)
	}
	return nil
}

// The tables follow the same release of wireless-regdb as countryChannels.
var (
	etsiCountries = "AD AF AI AL AM AN AT AU AW AZ BA BE BG BH BL BT BW BY CH CY CZ DE DK EE EG ES ET FI FO FR GB GE GF GI GL GP GR HK HR HU IE IL IM IR IS IT JO KE KH KN KW KZ " +
		"LC LI LK LS LT LU LV MA MC MD ME MF MK MQ MR MT MV MW NA NG NL NO NZ OM PF PL PM PT QA RE RO RS SA SE SI SK SM SR SX SY TD TN TR TZ UA UZ VA VC WF WS YT ZA ZW"
	radarChannels = []listing{
		{"52-64,100-140", "AD AF AI AL AN AT AW BA BE BG BL BR BT BY CH CY CZ DE DK EE ES ET FI FO FR GF GI GL GP GR HR HU IE IL IM IN IS IT JO KH KN KR KZ " +
			"LC LI LS LT LU LV MC MD ME MF MK MQ MR MT MW NL NO OM PF PH PL PM PT RE RO SA SE SI SK SM SR TD TR UA VA VC VN WF WS YT ZA ZW"},
		{"52-64,100-144", "AE AR AS BF BM BN BS CA CF CI CO CR CX FM GB GD GH GU GY HK HN HT JM JP KY LB MH MN MO MP MU MX NI NZ PE PG PR PW PY RW SG SN TC TH TT TW UG US VI VU"},
		{"52-64", "AZ BB BO CL CN DM DO EG GE IR MA MV NG NP SV TN UY UZ VE"},
		{"52-64,100-140,149-165", "BW KE LK NA QA RS SX SY TZ"},
		{"36-64,100-144,149-165", "AM"},
		{"52-64,100-116,132-144", "AU"},
		{"36-64,100-140,149-165", "BH"},
		{"52-64,100-132", "DZ"},
		{"36-64,100-140", "EC"},
		{"52-64,100-124", "KP"},
		{"52-64,100-144,149-161", "KW"},
		{"52-64,100-128", "MY"},
	}
	indoorChannels = []listing{
		{"36-64,5975-6375", "AD AL AT AU BA BE BG BH BR CH CY CZ DE DK EE EG ES FI FO FR GI GR HK HU IE IM IS IT LI LT LU LV MC MD ME MK MT MY NA NL NO PL PT RO SE SI SK SM TR TZ VA ZA"},
		{"5975-6375", "AE AR AZ CL CO CR DO GE HN HR IN JP KE KR KW KY MA MO MU MX NZ OM PE PH PK PY RS SA SG SV TH TN TW US"},
		{"36-64,100-140,149-165,5975-6375", "GT KZ QA UA"},
		{"36-48,5975-6375", "CA VN"},
		{"36-64", "CN CU"},
		{"36-64,100-144,149-165", "AM"},
		{"36-64,149-165,5975-6375", "GB ID"},
		{"36-64,100-140,5975-6375", "IL"},
		{"52-64", "IR"},
		{"100-140,149-165,5975-6375", "JO"},
		{"36-64,132-144,149-165,5975-6375", "RU"},
		{"36-64,100-140,149-165", "SY"},
	}
)
