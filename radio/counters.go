package radio

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// slowDump is the time above which a dump is taken to have asked the firmware. The
// kernel locks the phy meanwhile, so even a switch would have to wait for it.
const slowDump = 500 * time.Millisecond

// counters are the last results of the dumps that may be slow.
type counters struct {
	stations dump[[]Station]
	survey   dump[channelSurvey]
	clients  dump[bool]
}

type channelSurvey struct {
	Survey
	primary spectrum.MHz
}

type dump[T any] struct {
	value T
	err   error
	ended time.Time
	took  time.Duration
}

func (d *dump[T]) slow() bool { return d.took > slowDump }

// rests reports whether a slow dump has not yet been idle for some multiple of its time.
func (d *dump[T]) rests(multiple time.Duration) bool {
	return d.slow() && time.Since(d.ended) < multiple*d.took
}

// renew runs get, twice if it fails, and stores the result under mu.
func (d *dump[T]) renew(mu *sync.Mutex, get func() (T, error)) {
	start := time.Now()
	value, err := get()
	if err != nil {
		value, err = get()
	}
	mu.Lock()
	defer mu.Unlock()
	*d = dump[T]{value, err, time.Now(), time.Since(start)}
}

// ExpectRetune says whether a Retune is due within seconds. While one is, Read starts no
// slow dump, because the switch would have to wait for it.
func (s *System) ExpectRetune(due bool) { s.retuneExpected.Store(due) }

// startDumps renews a radio's counters, one dump after another. It leaves out a slow dump while a
// retune is expected, or any radio is being retuned or scanned with. It repeats the lesser
// ones seldom. The caller holds s.mu.
func (s *System) startDumps(dumps *sync.WaitGroup, d *device) {
	c := &d.record.counters
	if !d.Joined {
		*c = counters{stations: dump[[]Station]{took: c.stations.took}}
		return
	}
	busy := s.retuneExpected.Load()
	for _, r := range s.records {
		busy = busy || len(r.turn) > 0
	}
	stations, survey, clients := !c.stations.slow(), !c.survey.slow(), !c.clients.slow()
	if !busy {
		stations, survey, clients = true, !c.survey.rests(4), !c.clients.rests(20)
	}
	dumps.Go(func() {
		defer s.lockPhy(d.ifi.PHY)()
		if clients {
			c.clients.renew(&s.mu, func() (bool, error) { return s.readClients(d) })
		}
		if survey {
			c.survey.renew(&s.mu, func() (channelSurvey, error) { return s.readSurvey(d), nil })
		}
		if stations { // last, so that they are fresh
			c.stations.renew(&s.mu, func() ([]Station, error) { return s.readStations(d) })
		}
	})
}

// lockPhy keeps our dumps on one phy apart. A second would wait for the phy while it holds RTNL, and so stall
// every change of a route.
func (s *System) lockPhy(index int) (unlock func()) {
	lock := &s.phyLocks[index%len(s.phyLocks)]
	lock.Lock()
	return lock.Unlock
}

func (s *System) dumpStations(ifindex int) ([]nl80211.Station, error) {
	client, err := s.dial()
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return client.Stations(ifindex)
}

func (s *System) readStations(d *device) ([]Station, error) {
	table, err := s.dumpStations(d.Ifindex)
	s.mu.Lock()
	d.record.remember(table)
	s.mu.Unlock()
	var stations []Station
	for _, station := range table {
		rate, phy := bitrate(station.StationInfo, d.driver)
		stations = append(stations, Station{
			MAC:         attr.MAC(station.HardwareAddr),
			Established: station.Established,
			Inactive:    station.Inactive,
			Connected:   station.Connected,
			Signal:      cmp.Or(station.SignalAverage, station.Signal),
			TxBytes:     station.TxBytes,
			TxBitrate:   rate,
			PHY:         phy,
			PeerLinkID:  station.PeerLinkID,
		})
	}
	return stations, err
}

// bitrate falls back on the rate at which the station sends to us. Many firmwares of
// ath10k do not tell their own, and the kernel then reports the lowest legacy rate.
func bitrate(station *wifi.StationInfo, driver string) (uint64, algo.PHY) {
	rate, info := station.TransmitBitrate, station.TransmitRateInfo
	if rate == 0 || strings.HasPrefix(driver, "ath10k") && info.ModulationType == wifi.RateModulationInfoTypeLegacy {
		rate, info = station.ReceiveBitrate, station.ReceiveRateInfo
	}
	var phy algo.PHY
	if standard, known := standards[info.ModulationType]; known && info.Modulation != nil {
		phy = algo.PHY{Standard: standard, Streams: uint8(max(info.Modulation.GetNSS(), 0))}
	}
	return uint64(uint(rate)), phy // an int is negative above 2.1 Gbit/s on 32-bit machines
}

var standards = map[wifi.RateModulationInfoType]algo.Standard{
	wifi.RateModulationInfoTypeHT: algo.WiFi4, wifi.RateModulationInfoTypeVHT: algo.WiFi5,
	wifi.RateModulationInfoTypeHE: algo.WiFi6, wifi.RateModulationInfoTypeEHT: algo.WiFi6,
}

// readClients reports whether an access point on the radio's phy serves someone.
func (s *System) readClients(d *device) (bool, error) {
	for _, other := range slices.Concat(d.sharers, d.followers) {
		if other.Type == wifi.InterfaceTypeAP || followsAccessPoint(other) {
			if clients, err := s.dumpStations(other.Index); len(clients) > 0 || err != nil && !vanished(err) {
				return len(clients) > 0, err
			}
		}
	}
	return false, nil
}

// dumpSurvey returns the counters of each channel. Drivers refuse a survey in many ways, and all of them mean "unknown".
func (s *System) dumpSurvey(ifi nl80211.Interface) []*wifi.SurveyInfo {
	client, err := s.host.DialWiFi()
	if err != nil {
		return nil
	}
	defer client.Close()
	channels, _ := client.SurveyInfo(&ifi.Interface)
	return channels
}

// readSurvey returns the counters of a radio's channel. One that is zero is unknown.
func (s *System) readSurvey(d *device) channelSurvey {
	for _, c := range s.dumpSurvey(d.ifi) {
		if c.Frequency == int(d.Channel.Primary) && d.driver != madeUpSurvey {
			fromClients := c.ChannelTimeBssRx
			if strings.HasPrefix(d.driver, "ath10k") || strings.HasPrefix(d.driver, "ath11k") { // these put only their own network's frames here
				fromClients = c.ChannelTimeRx
			}
			return channelSurvey{Survey{counter(c.ChannelTime), counter(c.ChannelTimeBusy), counter(c.ChannelTimeTx), counter(fromClients)}, d.Channel.Primary}
		}
	}
	return channelSurvey{}
}

func counter(total time.Duration) Counter { return Counter{total, total > 0} }
