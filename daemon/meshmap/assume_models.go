package meshmap

import (
	"slices"
	"strings"
	"unicode"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// radiosOfModel returns the radios of a model that is common in community meshes. Operators
// often type the name by hand, so it looks for a part of it, and ignores case and punctuation.
// A model that is sold for either band has one radio, whose band is "".
//
// The bands are those in OpenWrt's Table of Hardware. A radio that is there only for management,
// as on Ubiquiti's AC dishes, is left out.
func radiosOfModel(model string) []spectrum.Band {
	name := strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, model)
	// The first UniFi's whole name is a part of the name of every later one.
	if slices.Contains([]string{"unifi", "unifiap"}, strings.TrimPrefix(name, "ubiquiti")) {
		return []spectrum.Band{spectrum.Band2G}
	}
	for _, family := range []struct {
		radios []spectrum.Band
		parts  string
	}{
		{[]spectrum.Band{spectrum.Band2G, spectrum.Band5G, spectrum.Band5G}, "librerouter repeater3000 ea8300 mr8300"},
		{[]spectrum.Band{spectrum.Band2G, spectrum.Band5G}, `
			wdr3500 wdr3600 wdr4300 wdr4310 wdr4900 wdr7500 archerc archera7 archerax wr902ac eap225 eap245 eap615
			re200 re305 re355 re450 re500 re650 mr70x mr90x
			wndr3700 wndr3800 wndr4300 wndrmac r6020 r6120 r6220 r6260 r7800 ex3700 ex3800 ex6100 ex6130 ex6150
			wac104 wax202 wax206 wax220 box4040 box7520 box7530 repeater1200 repeater1750e
			unifiac unifiapac unifiappro unifi6 unifinanohd
			dir825 dir860 dir878 dir882 dap2660 dap2680 dap2695 dapx1860 covrx1860 aquilapro
			ar750 glap1300 glb1300 mt750 mt1300 mt3000 mt6000 mirouter3g mirouter4a routerac2100 ax3000t ax3200
			cudywr1000 cudywr1300 cudywr2100 cudywr3000 cudytr1200 cudytr3000 cudym3000 cudyre3000 cudyap3000 cudyx6
			wsm20 nwa50ax nwa55axe nbg6617 nbg6716 ap303 arubaap365 wsap3705 wsap3710 wsap3715 wsap3805 wsap3825 wsap3915
			rtac51u rtac57u rtax53u rtn56u tufax4200 tufax6000 e8450 ea6350 wrt1200ac wrt1900ac
			wifipro1200 wifipro1750 sophosap55 sophosap100 ocedo meshmr600 meshmr900 meshmr1750 om5pac
			wzrhpag300 wg3526 mynetn600 mynetn750 or750i pulseex400 x5000r openwrtone turrisomnia`},
		{[]spectrum.Band{spectrum.Band5G}, `
			cpe510 cpe520 cpe605 cpe610 cpe710 wbs510 wa7510 unifiapoutdoor5
			stationm5 locom5 bulletm5 rocketm5 beamm5 bridgem5 airgridm5 stationac station5ac beamac beam5ac liteapac`},
		{[]spectrum.Band{spectrum.Band2G}, `
			wr703 wr710 wr740 wr741 wr743 wr802 wr810 wr840 wr841 wr842 wr843 wr940 wr941 wr1041 wr1043
			wa701 wa730 wa750 wa801 wa830 wa850 wa860 wa901 wa7210 mr3020 mr3040 mr3220 mr3420 mr6400 cpe210 cpe220 wbs210
			wrt54 wrt160nl wnr2200 wzrhpg300 wzrhpg450 dir505 dir615 dap1330 dap1365 mirouter4c wt3020 tube2h
			ar150 ar300m mt300 inet6408 inet6416 usb150 vixmini microutern300 om2p carambola
			box4020 box7312 box7360 box7362 box7412 box7430 repeater450e
			airrouter stationm2 locom2 bulletm2 rocketm2 beamm2 bridgem2 airgridm2 unifiaplr unifiapoutdoor`},
		{[]spectrum.Band{""}, `
			nanostation picostation ubiquitiloco ubiquitibullet ubiquitirocket nanobeam nanobridge litebeam powerbeam
			wr2543 repeater300e`},
	} {
		for part := range strings.FieldsSeq(family.parts) {
			if strings.Contains(name, part) {
				return family.radios
			}
		}
	}
	return nil
}
