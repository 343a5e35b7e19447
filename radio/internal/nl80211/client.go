// Package nl80211 makes the requests of the kernel's Wi-Fi stack that package wifi
// lacks, and adds what that package leaves out of interfaces and stations.
package nl80211

import (
	"errors"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Client is one nl80211 socket.
type Client struct {
	conn   *genetlink.Conn
	family genetlink.Family
}

// New takes over conn. Its error is ENOENT if the kernel has no nl80211.
func New(conn *genetlink.Conn) (*Client, error) {
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &Client{conn, family}, nil
}

// Close closes the socket.
func (c *Client) Close() error { return c.conn.Close() }

// CheckPrivileges fails with EPERM if the kernel would refuse us a change. It
// sends a privileged command that names no interface, and so can do nothing.
func (c *Client) CheckPrivileges() error {
	if err := c.do(unix.NL80211_CMD_LEAVE_MESH); errors.Is(err, unix.EPERM) {
		return err
	}
	return nil
}

func (c *Client) execute(command uint8, flags netlink.HeaderFlags, attrs []attr.List) ([]attr.List, error) {
	request := genetlink.Message{
		Header: genetlink.Header{Command: command, Version: c.family.Version},
		Data:   attr.Join(attrs...),
	}
	messages, err := c.conn.Execute(request, c.family.ID, netlink.Request|flags)
	replies := make([]attr.List, len(messages))
	for i, m := range messages {
		replies[i] = m.Data
	}
	return replies, err
}

func (c *Client) do(command uint8, attrs ...attr.List) error {
	_, err := c.execute(command, netlink.Acknowledge, attrs)
	return err
}

func (c *Client) get(command uint8, attrs ...attr.List) (attr.List, error) {
	replies, err := c.execute(command, 0, attrs)
	return attr.Join(replies...), err
}

func (c *Client) dump(command uint8, attrs ...attr.List) ([]attr.List, error) {
	return c.execute(command, netlink.Dump, attrs)
}

func on(ifindex int) attr.List { return attr.U32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex)) }
