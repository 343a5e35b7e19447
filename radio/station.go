package radio

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// KernelPeers reports whether the kernel makes the radio's mesh peerings. Where a program
// does, the station entries are that program's.
func (r Radio) KernelPeers() bool { return r.Kind == Mesh && r.Owner == byKernel }

// ForgetStation has the kernel drop all that it knows of a mesh station. A peering with it
// closes, and opens again at its next beacon. A station that is not listed is no error.
func (s *System) ForgetStation(ifindex int, station MAC) error {
	client, err := s.dial()
	if err == nil {
		defer client.Close()
		err = client.DeleteStation(ifindex, station)
	}
	if err != nil && !errors.Is(err, unix.ENOENT) && !vanished(err) {
		return fmt.Errorf("removing station %v: %w", station, explain(err))
	}
	return nil
}
