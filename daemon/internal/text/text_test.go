package text

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for name, saved := range map[string]string{
		"plain":            "a\nü\n",
		"byte-order mark":  "\ufeffa\nü\n",
		"CRLF":             "a\r\nü\r\n",
		"CR":               "a\rü\r",
		"joined files":     "\ufeffa\n\ufeffü\n",
		"Ctrl-Z":           "a\nü\n\x1a",
		"UTF-16LE":         "\xff\xfea\x00\r\x00\n\x00\xfc\x00\n\x00",
		"UTF-16BE":         "\xfe\xff\x00a\x00\n\x00\xfc\x00\n",
		"UTF-16LE no mark": "a\x00\n\x00\xfc\x00\n\x00",
		"UTF-16BE no mark": "\x00a\x00\n\x00\xfc\x00\n",
	} {
		if got := string(decode([]byte(saved))); got != "a\nü\n" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestReadFileLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if _, err := ReadFile(path, 2048); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	if err := os.WriteFile(path, []byte(strings.Repeat("x", 2048)), 0o600); err != nil {
		t.Fatal(err)
	}
	if data, err := ReadFile(path, 2048); err != nil || len(data) != 2048 {
		t.Errorf("at the limit: %d bytes, %v", len(data), err)
	}
	if _, err := ReadFile(path, 2047); err == nil || !strings.Contains(err.Error(), "limit of 1 KiB") {
		t.Errorf("past the limit: %v", err)
	}
}

func TestInFile(t *testing.T) {
	if got := InFile("a.toml", Errorf(LineAt([]byte("a\nb\nc"), 2), "bad %s", "b")).Error(); got != "a.toml:2: bad b" {
		t.Errorf("got %q", got)
	}
}

func TestNumber(t *testing.T) {
	for s, want := range map[string]float64{"\u200b2.5\u00a0": 2.5, "+3": 3, "\u22121": -1, "1e2": 100} {
		if got, err := Number(s); err != nil || got != want {
			t.Errorf("Number(%q) = %v, %v", s, got, err)
		}
	}
	for s, want := range map[string]string{
		"2,5": "write 2.5", "110 m": "no unit", "NaN": "not a number", "inf": "not a number",
		"1e999": "not a number", "0x1p2": "not a number", "": "not a number",
	} {
		if _, err := Number(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Number(%q): %v, want %q", s, err, want)
		}
	}
}

func TestInteger(t *testing.T) {
	if n, err := Integer(" 6.0", 1, 6); n != 6 || err != nil {
		t.Errorf("got %d, %v", n, err)
	}
	for _, s := range []string{"0", "7", "1.5", "1e30", "six"} {
		if n, err := Integer(s, 1, 6); err == nil {
			t.Errorf("Integer(%q) = %d", s, n)
		}
	}
}

func TestClosest(t *testing.T) {
	keys := []string{"mode", "name", "key_file"}
	for word, want := range map[string]string{
		"mdoe": "mode", "keyfile": "key_file", "key_files": "key_file", "nome": "name", "made": "mode", "port": "", "": "",
	} {
		if got := Closest(word, keys, 2); got != want {
			t.Errorf("Closest(%q) = %q, want %q", word, got, want)
		}
	}
}

func TestPrintable(t *testing.T) {
	for name, want := range map[string]string{
		"Küche 屋根":       "Küche 屋根",
		"a\x1b[2Jb":      `a\x1b[2Jb`,
		"a\nb\u2028c":    `a\nb\u2028c`,
		"\u202eexe.\x7f": `\u202eexe.\x7f`,
		"\u009b1m":       `\u009b1m`,
		"a\xffb":         "a\ufffdb",
		"می\u200cرود":    "می\u200cرود",
	} {
		if got := Printable(name); got != want {
			t.Errorf("Printable(%q) = %q, want %q", name, got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\x00\xd8"))
	f.Add([]byte("\ufeffa\r\n\x1b\u202e"))
	f.Fuzz(func(t *testing.T, saved []byte) {
		s := string(decode(saved))
		if strings.Contains(s, "\r") || strings.HasPrefix(s, "\ufeff") {
			t.Errorf("decoded to %q", s)
		}
		safe := Printable(s)
		if !utf8.ValidString(safe) || strings.ContainsFunc(safe, unicode.IsControl) || Printable(safe) != safe {
			t.Errorf("Printable(%q) = %q", s, safe)
		}
	})
}
