// Package store keeps the daemon's state in one file, across restarts and power cuts.
package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

const (
	version  = 1
	fileName = "state.json"
	maxSize  = 1 << 20
)

// State is what is stored.
type State struct {
	Node    algo.NodeID      `json:"node"`
	Router  protocol.State   `json:"router"`
	History []control.Switch `json:"history,omitempty"`
}

// envelope has a checksum because flash can decay into JSON that still parses.
type envelope struct {
	Version int             `json:"version"`
	CRC32   uint32          `json:"crc32"`
	State   json.RawMessage `json:"state"`
}

// Load reads the state in a folder. With no file it returns the zero State. A file
// that it cannot use is set aside, so that the next Save does not destroy it.
func Load(dir string) (State, error) {
	path := filepath.Join(dir, fileName)
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return State{}, nil
	} else if err != nil {
		return State{}, fmt.Errorf("cannot read the stored state: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxSize))
	if err != nil {
		return State{}, fmt.Errorf("cannot read the stored state: %w", err)
	}
	state, err := decode(data)
	if err != nil {
		return State{}, errors.Join(fmt.Errorf("%s is unusable, and is set aside as %s.bad: %w", path, fileName, err), os.Rename(path, path+".bad"))
	}
	return state, nil
}

func decode(data []byte) (state State, err error) {
	var e envelope
	if err := json.Unmarshal(data, &e); err != nil {
		return state, err
	}
	if e.Version != version {
		return state, fmt.Errorf("its format is version %d, and this dfrcad reads version %d", e.Version, version)
	}
	var compact bytes.Buffer
	if json.Compact(&compact, e.State) != nil || crc32.ChecksumIEEE(compact.Bytes()) != e.CRC32 {
		return state, errors.New("its checksum is wrong")
	}
	err = json.Unmarshal(e.State, &state)
	return state, err
}

// Save replaces the state in a folder. After a crash or an error the file holds
// the old state or the new, whole.
func Save(dir string, state State) error {
	body, err := json.Marshal(state)
	if err != nil {
		return err
	}
	data, err := json.Marshal(envelope{version, crc32.ChecksumIEEE(body), body})
	if err != nil {
		return err
	}
	if err := replace(filepath.Join(dir, fileName), append(data, '\n')); err != nil {
		return fmt.Errorf("cannot store the state: %w", err)
	}
	return nil
}

func replace(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
