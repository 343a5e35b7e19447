package hostap

import (
	"cmp"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/host"
)

// Supplicant is the network block with which wpa_supplicant runs an interface.
type Supplicant struct {
	Socket  string `json:"socket"`
	Network int    `json:"network"`
	Name    []byte `json:"name"` // the mesh id or SSID
}

// FindSupplicant returns the wpa_supplicant that has joined an interface to a
// mesh or an IBSS. One that only watches the interface is ErrNotFound.
func FindSupplicant(h host.Host, ifname string, deadline time.Time) (*Supplicant, error) {
	s, status, err := find(h, ifname, "wpa_state", deadline)
	if err != nil {
		return nil, err
	}
	id, err := strconv.Atoi(status["id"])
	if mode := status["mode"]; err != nil || mode != "mesh" && mode != "IBSS" {
		return nil, ErrNotFound
	}
	return &Supplicant{Socket: s.path, Network: id, Name: unescape(status["ssid"])}, nil
}

// Prefer sets the frequency of every later join. The two lists matter as much as
// the frequency: wpa_supplicant joins wherever a scan shows it the network.
func (s *Supplicant) Prefer(h host.Host, primary spectrum.MHz) error {
	f := fmt.Sprint(primary)
	return socket{host: h, path: s.Socket}.order(s.set("frequency", f), s.set("scan_freq", f), s.set("freq_list", f))
}

// PreferWidth sets the width of every later join. Each join writes what it chose into ht40,
// vht and vht_center_freq1, and one of another width fails unless those are cleared.
func (s *Supplicant) PreferWidth(h host.Host, width spectrum.MHz) error {
	only20, widest := "0", cmp.Or(map[spectrum.MHz]string{80: "1", 160: "2"}[width], "0")
	if width == 20 {
		only20 = "1"
	}
	return socket{host: h, path: s.Socket}.order(s.set("disable_ht40", only20), s.set("max_oper_chwidth", widest),
		s.set("ht40", "0"), s.set("vht", "0"), s.set("vht_center_freq1", "0"))
}

// VHTDisabled reports whether joins keep to HT. It is not known if wpa_supplicant was built without that setting.
func (s *Supplicant) VHTDisabled(h host.Host) (disabled, known bool) {
	reply, _ := socket{host: h, path: s.Socket}.ask(fmt.Sprintf("GET_NETWORK %d disable_vht", s.Network), time.Now().Add(replyTimeout))
	return reply == "1", reply == "1" || reply == "0"
}

// DisableVHT says whether every later join keeps to HT. Like PreferWidth, it clears what the last join chose.
func (s *Supplicant) DisableVHT(h host.Host, disable bool) error {
	value := "0"
	if disable {
		value = "1"
	}
	return socket{host: h, path: s.Socket}.order(s.set("disable_vht", value), s.set("vht", "0"), s.set("vht_center_freq1", "0"))
}

// PreferCell holds every later IBSS join to one cell. The BSSID reaches the kernel
// only with ap_scan=2; without it, the kernel scans for seconds before it starts one.
func (s *Supplicant) PreferCell(h host.Host, bssid [6]byte) error {
	return socket{host: h, path: s.Socket}.order("AP_SCAN 2", s.set("fixed_freq", "1"), s.set("bssid", net.HardwareAddr(bssid[:]).String()))
}

// AllowDFS gives wpa_supplicant a country if it has none. Without one, it joins on no DFS channel.
func (s *Supplicant) AllowDFS(h host.Host, country string) error {
	control := socket{host: h, path: s.Socket}
	if reply, err := control.ask("GET country", time.Now().Add(replyTimeout)); err != nil || len(reply) == len("DE") {
		return err
	}
	return control.order("SET country " + country)
}

// Leave takes the interface off the air. MESH_GROUP_REMOVE would do the same, but
// refuses an interface that wpa_supplicant created.
func (s *Supplicant) Leave(h host.Host) error {
	return socket{host: h, path: s.Socket}.order("DISCONNECT")
}

// Join starts to join; it returns before the interface is on the air.
func (s *Supplicant) Join(h host.Host) error {
	return socket{host: h, path: s.Socket}.order(fmt.Sprint("SELECT_NETWORK ", s.Network))
}

func (s *Supplicant) set(name, value string) string {
	return fmt.Sprintf("SET_NETWORK %d %s %s", s.Network, name, value)
}

// unescape undoes the C-like escapes in which a status gives an SSID.
func unescape(text string) []byte {
	var name []byte
	for text != "" {
		if rest, ok := strings.CutPrefix(text, `\e`); ok {
			name, text = append(name, '\x1b'), rest
		} else if c, _, rest, err := strconv.UnquoteChar(text, '"'); err == nil && text[0] == '\\' {
			name, text = append(name, byte(c)), rest
		} else {
			name, text = append(name, text[0]), text[1:]
		}
	}
	return name
}
