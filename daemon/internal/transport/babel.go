package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
)

const babelPort = 6696

// retraction is a Babel packet (RFC 8966) with one wildcard update of infinite
// metric, which withdraws every route that its sender has announced.
var retraction = []byte{
	42, 2, 0, 12, // magic, version, length
	8, 10, // an update
	0, 0, 0, 0, // of no prefix, and so of all
	0x06, 0x40, 0, 0, // interval and sequence number, which a retraction does not use
	0xff, 0xff, // metric
}

func (*conn) Retract(babel radio.Layer, gone netip.Addr) error {
	at := func(a netip.Addr) *net.UDPAddr {
		return net.UDPAddrFromAddrPort(netip.AddrPortFrom(a.WithZone(strconv.Itoa(babel.Ifindex)), babelPort))
	}
	dialer := net.Dialer{LocalAddr: at(gone), Control: func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) {
			err = errors.Join(unix.SetsockoptInt(int(fd), unix.SOL_IPV6, unix.IPV6_FREEBIND, 1), unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
		})
		return errors.Join(controlErr, err)
	}}
	local, err := dialer.DialContext(context.Background(), "udp6", at(babel.LinkLocal).String())
	if err == nil {
		defer local.Close()
		_, err = local.Write(retraction)
	}
	if err != nil {
		return fmt.Errorf("telling Babel that %v has gone: %w", gone, err)
	}
	return nil
}
