package config

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

const (
	keyBytes = 32
	maxKeys  = 4
)

// Key is one of a mesh's secret keys. No way of printing or encoding a Key, or a
// struct that holds one, shows the secret.
type Key struct {
	secret func() [keyBytes]byte // reflection cannot see into a function
}

// Bytes returns the secret.
func (k Key) Bytes() [keyBytes]byte { return k.secret() }

// String hides the secret.
func (Key) String() string { return "(secret key)" }

// GenerateKey returns a new random key, as a line of the key file holds it.
func GenerateKey() string {
	var secret [keyBytes]byte
	rand.Read(secret[:])
	return base64.StdEncoding.EncodeToString(secret[:])
}

// LoadKeys reads a key file. The first key signs, and all of them verify. The
// warning is empty unless users outside the file's group can read or write it.
func LoadKeys(path string) (keys []Key, warning string, err error) {
	data, err := text.ReadFile(path, maxBytes)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, "", fmt.Errorf("%w; copy the mesh's key there, or make the first one with `dfrcactl keygen`", err)
	case errors.Is(err, fs.ErrPermission):
		return nil, "", fmt.Errorf("%w; run as a user who may read the key file", err)
	case err != nil:
		return nil, "", err
	}
	if keys, err = parseKeys(data); err != nil {
		return nil, "", text.InFile(path, err)
	}
	if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o006 != 0 {
		warning = fmt.Sprintf("other users can read or change the key file (mode %04o); run: chmod 600 %s", info.Mode().Perm(), path)
	}
	return keys, warning, nil
}

func parseKeys(data []byte) ([]Key, error) {
	var keys []Key
	for i, line := range strings.Split(string(data), "\n") {
		line = uncommented(line)
		if line == "" {
			continue
		}
		key, err := decodeKey(line)
		if err != nil {
			return nil, text.Errorf(i+1, "%w; copy the whole line that `dfrcactl keygen` printed", err)
		}
		keys = append(keys, key)
		if len(keys) > maxKeys {
			return nil, text.Errorf(i+1, "more than %d keys; remove those that no router signs with", maxKeys)
		}
	}
	if len(keys) == 0 {
		return nil, errors.New("no key; copy in the mesh's key, or make the first one with `dfrcactl keygen`")
	}
	return keys, nil
}

// decodeKey forgives quotes and missing padding. Its errors hold none of the text.
func decodeKey(s string) (Key, error) {
	secret, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Trim(s, `"'`), "="))
	if err != nil {
		return Key{}, errors.New("not a key in base64")
	}
	if len(secret) != keyBytes {
		return Key{}, fmt.Errorf("a key of %d bytes, not %d", len(secret), keyBytes)
	}
	return Key{func() [keyBytes]byte { return [keyBytes]byte(secret) }}, nil
}
