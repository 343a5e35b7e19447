package meshmap

import (
	"strings"
	"unicode"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// radiosOfModel returns the radios of a model that is common in community meshes. Operators
// often type the name by hand, so it looks for a part of it, and ignores case and punctuation.
// A model that is sold for either band has one radio, whose band is "".
func radiosOfModel(model string) []spectrum.Band {
	name := strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, model)
	for _, family := range []struct {
		radios []spectrum.Band
		parts  string
	}{
		{[]spectrum.Band{spectrum.Band2G, spectrum.Band5G, spectrum.Band5G}, "librerouter repeater3000 ea8300 mr8300"},
		{[]spectrum.Band{spectrum.Band2G, spectrum.Band5G}, `
			wdr3500 wdr3600 wdr4300 wdr4310 wdr4900 wdr7500 archerc archera7 archerax wr902ac eap225 eap245
			re200 re305 re355 re450 re500 re650 wndr3700 wndr3800 wndr4300 r6120 r6220 r7800 ex3700 ex6100 ex6150
			box4040 box7520 box7530 repeater1200 repeater1750e unifiac unifiapac unifiappro unifi6
			dir825 dir860 dapx1860 covrx1860 ar750 glb1300 mt1300 mt3000 mt6000 mirouter3g mirouter4a ax3200
			cudywr1200 cudywr1300 cudywr2100 cudywr3000 wsm20 nwa50ax nwa55axe nbg6617 ap303 wsap3825 wzrhpag300 e8450`},
		{[]spectrum.Band{spectrum.Band5G}, `
			cpe510 cpe520 cpe605 cpe610 cpe710 wbs510 wa7510 unifiapoutdoor5
			stationm5 locom5 bulletm5 rocketm5 beamm5 bridgem5 stationac station5ac beamac beam5ac`},
		{[]spectrum.Band{spectrum.Band2G}, `
			wr702 wr703 wr710 wr740 wr741 wr743 wr802 wr810 wr840 wr841 wr842 wr843 wr940 wr941 wr1041 wr1043
			wa701 wa730 wa750 wa801 wa830 wa850 wa860 wa901 wa7210 mr3020 mr3040 mr3220 mr3420 cpe210 cpe220 wbs210
			wrt54 dir505 dir615 ar150 ar300m mt300 box4020 repeater450e om2p carambola airrouter picostation
			stationm2 locom2 bulletm2 rocketm2 beamm2 bridgem2 unifiaplr unifiapoutdoor`},
		{[]spectrum.Band{""}, "nanostation ubiquitiloco ubiquitibullet ubiquitirocket nanobeam nanobridge litebeam powerbeam wr2543 repeater300e"},
	} {
		for part := range strings.FieldsSeq(family.parts) {
			if strings.Contains(name, part) {
				return family.radios
			}
		}
	}
	return nil
}
