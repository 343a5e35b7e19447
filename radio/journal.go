package radio

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

const journalPrefix = "rejoin-"

// journalEntry is the file that stands for an interface while it is off the air.
// Its name holds the radio's Instance, so it means nothing after a reboot and need
// not be synced.
type journalEntry struct {
	Version int `json:"version"`
	membership
}

const journalVersion = 1

// Resume rejoins each interface that an earlier process left off the air in the
// middle of a retune, on the channel that it had left. One that
// wpa_supplicant has joined meanwhile gets its mesh parameters back. Call it once after Open.
func (s *System) Resume(ctx context.Context) error {
	if s.options.JournalDir == "" {
		return nil
	}
	files, err := os.ReadDir(s.options.JournalDir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fmt.Errorf("looking for unfinished retunes: %w", err)
	}
	snapshot, err := s.Read()
	if err != nil {
		return err
	}
	for _, file := range files {
		instance, ours := strings.CutPrefix(file.Name(), journalPrefix)
		if !ours {
			continue
		}
		path := filepath.Join(s.options.JournalDir, file.Name())
		i := slices.IndexFunc(snapshot.Radios, func(r Radio) bool { return r.Instance == instance })
		if i < 0 {
			err = errors.Join(err, os.Remove(path))
		} else if failure := s.resume(ctx, snapshot.Radios[i], path); failure != nil {
			err = errors.Join(err, fmt.Errorf("finishing a retune of %s that was cut short: %w: restart the interface if it is off the air", snapshot.Radios[i].Name, failure))
		}
	}
	return err
}

func (s *System) resume(ctx context.Context, r Radio, path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var entry journalEntry
	if err := json.Unmarshal(data, &entry); err != nil || entry.Version != journalVersion {
		return errors.Join(fmt.Errorf("%s is damaged", path), os.Remove(path))
	}
	if r.Joined {
		if entry.Supplicant != nil && r.Kind == Mesh {
			err = s.setMeshConfig(r.Ifindex, entry.Network.Mesh)
		}
		return errors.Join(err, os.Remove(path))
	}
	s.mu.Lock()
	if record := s.records[r.Instance]; record != nil {
		record.membership = entry.membership
	}
	s.mu.Unlock()
	_, err = s.Retune(ctx, r.Ifindex, entry.Chandef.Channel)
	return err
}

func (s *System) setMeshConfig(ifindex int, config nl80211.MeshConfig) error {
	wifi, err := s.dial()
	if err != nil {
		return err
	}
	defer wifi.Close()
	return wifi.SetMeshConfig(ifindex, config)
}

func (s *System) journalPath(instance string) string {
	return filepath.Join(s.options.JournalDir, journalPrefix+instance)
}

func (j *job) writeJournal() error {
	if j.options.JournalDir == "" {
		return nil
	}
	data, err := json.Marshal(journalEntry{journalVersion, j.membership})
	if err != nil {
		return err
	}
	path := j.system.journalPath(j.Instance)
	draft := path + ".new"
	if err := os.WriteFile(draft, data, 0o600); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// clearJournal may fail unnoticed: Resume drops the entry of a joined interface.
func (s *System) clearJournal(instance string) {
	if s.options.JournalDir != "" {
		_ = os.Remove(s.journalPath(instance))
	}
}
