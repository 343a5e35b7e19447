package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/daemon/control"
)

// Control is a listening control socket. Every local user may ask it questions.
// Only root, the daemon's own user and a configured group may give it orders.
type Control struct {
	listener net.Listener
	owner    uint32
	group    string // a gid, or empty
	peerOf   func(net.Conn) (*unix.Ucred, error)
}

// ListenControl takes over a socket that no daemon answers on.
func ListenControl(path, group string) (*Control, error) {
	c := &Control{owner: uint32(os.Geteuid()), peerOf: credentials}
	if group != "" {
		g, err := user.LookupGroup(group)
		if err != nil {
			return nil, fmt.Errorf("control_group: %w: create the group, or name another", err)
		}
		c.group = g.Gid
	}
	if conn, err := net.Dial("unix", path); err == nil {
		conn.Close()
		return nil, fmt.Errorf("another dfrcad answers on %s: stop it first", path)
	}
	err := os.MkdirAll(filepath.Dir(path), 0o755)
	if info, statErr := os.Lstat(path); statErr == nil && info.Mode().Type() == fs.ModeSocket {
		err = os.Remove(path)
	}
	if err == nil {
		c.listener, err = net.Listen("unix", path)
	}
	if err == nil {
		if err = os.Chmod(path, 0o666); err != nil {
			c.listener.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot make the control socket: %w: run as root, or set control_socket to a short path that this user may write", err)
	}
	return c, nil
}

// Serve answers requests until ctx ends, and then removes the socket.
func (c *Control) Serve(ctx context.Context, answer func(control.Request) control.Response) {
	guests := make(chan struct{}, maxGuests)
	serve(ctx, c.listener, func(conn net.Conn) {
		trusted := c.mayOrder(conn)
		if !trusted {
			select {
			case guests <- struct{}{}:
				defer func() { <-guests }()
			default:
				return
			}
		}
		var request control.Request
		var response control.Response
		switch err := json.NewDecoder(io.LimitReader(conn, maxRequest)).Decode(&request); {
		case err != nil:
			response.Error = "the request is not valid: " + err.Error()
		case !request.Command.IsQuestion() && !trusted:
			response.Error = "permission denied: run this as root, or as a member of control_group"
		default:
			response = answer(request)
		}
		_ = json.NewEncoder(conn).Encode(response) // a client that has gone needs no answer
	})
}

func (c *Control) mayOrder(conn net.Conn) bool {
	peer, err := c.peerOf(conn)
	return err == nil && c.allows(peer.Uid, peer.Gid)
}

func (c *Control) allows(uid, gid uint32) bool {
	if uid == 0 || uid == c.owner || strconv.FormatUint(uint64(gid), 10) == c.group {
		return true
	}
	u, err := user.LookupId(strconv.FormatUint(uint64(uid), 10))
	if err != nil || c.group == "" {
		return false
	}
	groups, err := u.GroupIds()
	return err == nil && slices.Contains(groups, c.group)
}

func credentials(conn net.Conn) (peer *unix.Ucred, err error) {
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err != nil {
		return nil, err
	}
	controlErr := raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	return peer, errors.Join(controlErr, err)
}
