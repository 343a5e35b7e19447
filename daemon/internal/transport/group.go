package transport

import "net/netip"

// Group returns the address that multicast packets go to.
func Group() netip.Addr { return group }
