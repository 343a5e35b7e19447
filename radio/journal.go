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
	"sync"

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

// leftovers are the instances whose entries an earlier process wrote, and that Resume
// has yet to settle. Any other entry belongs to a retune of ours, which may be running.
type leftovers struct {
	mu        sync.Mutex
	instances []string
}

func (s *System) findLeftovers() {
	if s.options.JournalDir == "" {
		return
	}
	files, err := os.ReadDir(s.options.JournalDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.options.Warn(fmt.Errorf("looking for unfinished retunes: %w: restart any interface that is off the air", err))
	}
	for _, file := range files {
		if instance, ours := strings.CutPrefix(file.Name(), journalPrefix); ours {
			s.leftovers.instances = append(s.leftovers.instances, instance)
		}
	}
}

// Resume rejoins each interface that an earlier process left off the air in the
// middle of a retune, on the channel that it had left, if it may send there at once. One that wpa_supplicant has
// joined meanwhile gets its mesh parameters back. Another call tries again those
// that failed, and no others.
func (s *System) Resume(ctx context.Context) error {
	left := &s.leftovers
	left.mu.Lock()
	defer left.mu.Unlock()
	if len(left.instances) == 0 {
		return nil
	}
	snapshot, err := s.Read()
	if err != nil {
		return err
	}
	var failed []string
	for _, instance := range left.instances {
		i := slices.IndexFunc(snapshot.Radios, func(r Radio) bool { return r.Instance == instance })
		if i < 0 {
			s.clearJournal(instance)
		} else if failure := s.resume(ctx, snapshot.Radios[i]); failure != nil {
			failed = append(failed, instance)
			err = errors.Join(err, fmt.Errorf("finishing a retune of %s that was cut short: %w: restart the interface if it is off the air", snapshot.Radios[i].Name, failure))
		}
	}
	left.instances = failed
	return err
}

func (s *System) resume(ctx context.Context, r Radio) error {
	path := s.journalPath(r.Instance)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // settled since the last try
	} else if err != nil {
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
	if d, err := s.find(r.Ifindex); err != nil || d.anyPart(entry.Chandef.Channel, nl80211.Unchecked|nl80211.Struck) {
		return err // radar or a check was under way, so the caller must choose a channel
	}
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

// clearJournal may fail unnoticed: Resume drops the entry of an interface that is
// joined or has gone.
func (s *System) clearJournal(instance string) {
	if s.options.JournalDir != "" {
		_ = os.Remove(s.journalPath(instance))
	}
}
