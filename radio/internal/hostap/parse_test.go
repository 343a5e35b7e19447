package hostap

import "testing"

func TestEscapedSSID(t *testing.T) {
	status := parseStatus("id=0\nssid=a=\\\"b\\\\ \\xc3\\xa9\\e\\n\\\n")
	if got, want := string(unescape(status["ssid"])), "a=\"b\\ é\x1b\n\\"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzStatus(f *testing.F) {
	f.Add("ssid=\\x4\nbeacon_int=100\n")
	f.Fuzz(func(t *testing.T, reply string) {
		status := parseStatus(reply)
		if name := unescape(status["ssid"]); len(name) > len(reply) || (AccessPoint{status: status}).Countdown() < 0 {
			t.Errorf("%q gives %q", reply, status)
		}
	})
}
