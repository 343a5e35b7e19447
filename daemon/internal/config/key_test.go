package config

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
)

const (
	testKey    = "YWJjZGVmZ2hpamtsbW5vcHFyc3R1dnd4eXowMTIzNDU="
	testSecret = "abcdefghijklmnopqrstuvwxyz012345"
)

func TestLoadKeys(t *testing.T) {
	fresh := GenerateKey()
	if fresh == GenerateKey() {
		t.Fatal("generated one key twice")
	}
	path := save(t, "\ufeff# signs\r\n  "+testKey+" # since May\r\n\r\n"+fresh+"\n'"+strings.TrimSuffix(testKey, "=")+"'")
	keys, warning, err := LoadKeys(path)
	if err != nil || warning != "" || len(keys) != 3 {
		t.Fatalf("got %v, %q, %v", keys, warning, err)
	}
	same(t, [32]byte([]byte(testSecret)), keys[0].Bytes())
	same(t, keys[0].Bytes(), keys[2].Bytes())

	if err := os.Chmod(path, 0o644); err != nil {
		t.Fatal(err)
	}
	if _, warning, err := LoadKeys(path); err != nil || !strings.Contains(warning, "chmod 600 "+path) {
		t.Errorf("got %q, %v", warning, err)
	}
}

func TestKeysNeverPrint(t *testing.T) {
	key, err := decodeKey(testKey)
	if err != nil {
		t.Fatal(err)
	}
	holder := struct{ Open, hidden Key }{key, key}
	encoded, err := json.Marshal(holder)
	if err != nil {
		t.Fatal(err)
	}
	printed := string(encoded)
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d"} {
		printed += fmt.Sprintf(verb, holder)
	}
	for _, form := range []string{testKey[:8], "abcdefgh", "6162636465", "97 98 99", "97,98,99", "0x61, 0x62"} {
		if strings.Contains(printed, form) {
			t.Errorf("%q is in %s", form, printed)
		}
	}
}

func TestKeyMistakes(t *testing.T) {
	for content, want := range map[string]string{
		"# none\n":                      "file: no key",
		"\n" + testKey[:40]:             "file:2: a key of 30 bytes",
		testKey + " " + testKey:         "file:1: not a key in base64",
		strings.Repeat(testKey+"\n", 5): "file:5: more than 4 keys",
	} {
		if _, _, err := LoadKeys(save(t, content)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), testKey[:8]) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, _, err := LoadKeys(t.TempDir() + "/none"); err == nil || !strings.Contains(err.Error(), "dfrcactl keygen") {
		t.Errorf("missing file: %v", err)
	}
}

func FuzzParseKeys(f *testing.F) {
	f.Add([]byte("# old\n" + testKey + "\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if keys, err := parseKeys(data); (err == nil) != (len(keys) >= 1 && len(keys) <= maxKeys) {
			t.Errorf("got %d keys, %v", len(keys), err)
		}
	})
}
