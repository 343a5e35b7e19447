// Package nft keeps an nftables table that sends frames out of another interface
// than the one they were routed to.
package nft

import (
	"encoding/binary"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/host"
)

const (
	tableName = "dfrca"
	// tableOwner is NFT_TABLE_F_OWNER: only the socket that made the table may
	// change it, and the table goes when that socket closes.
	tableOwner = 0x2
)

// Hop is our end of a wireless link, which is a radio or a VLAN on it, and the far end's address.
type Hop struct {
	Ifindex   int
	Ifname    string
	Own, Peer [6]byte
	IPv6      bool // the interface routes IPv6, and so has neighbour entries for it
}

// Rule sends the data frames that are bound for one hop over another.
type Rule struct{ From, To Hop }

// Table is the kernel's table. The zero value has no rules.
type Table struct{ owner *netlink.Conn }

// Close removes the table, and leaves t ready for another Replace.
func (t *Table) Close() {
	if t.owner != nil {
		t.owner.Close()
		t.owner = nil
	}
}

// Replace makes rules the content of the table, in one transaction. Call Close
// after an error.
func (t *Table) Replace(h host.Host, rules []Rule) (err error) {
	if t.owner == nil {
		if t.owner, err = h.Dial(unix.NETLINK_NETFILTER); err != nil {
			return err
		}
	}
	if _, err := t.owner.SendMessages(append(transaction(tableName, rules), bracket(unix.NFNL_MSG_BATCH_END))); err != nil {
		return err
	}
	_, err = t.owner.Receive()
	return err
}

// Check fails if the kernel would refuse a rule. It changes nothing: the kernel
// checks a transaction that lacks its end, and then drops it.
func Check(h host.Host) error {
	conn, err := h.Dial(unix.NETLINK_NETFILTER)
	if err != nil {
		return err
	}
	defer conn.Close()
	loopback := Hop{Ifindex: 1, Ifname: "lo"}
	if _, err := conn.SendMessages(transaction(tableName+"-check", []Rule{{loopback, loopback}})); err != nil {
		return err
	}
	_, err = conn.Receive()
	return err
}

// transaction returns the messages that replace a table, but for the closing one.
func transaction(name string, rules []Rule) []netlink.Message {
	table := attr.Text(unix.NFTA_TABLE_NAME, name)
	create := message(unix.NFT_MSG_NEWTABLE, table, attr.Big32(unix.NFTA_TABLE_FLAGS, tableOwner))
	// Creating first lets the deletion succeed whether or not the table exists.
	batch := []netlink.Message{bracket(unix.NFNL_MSG_BATCH_BEGIN), create, message(unix.NFT_MSG_DELTABLE, table), create}
	var chains []string
	for _, rule := range rules {
		if !slices.Contains(chains, rule.From.Ifname) {
			chains = append(chains, rule.From.Ifname)
			batch = append(batch, egressChain(name, rule.From.Ifname))
		}
		for _, expressions := range rule.compile() {
			batch = append(batch, message(unix.NFT_MSG_NEWRULE,
				attr.Text(unix.NFTA_RULE_TABLE, name),
				attr.Text(unix.NFTA_RULE_CHAIN, rule.From.Ifname),
				attr.Nest(unix.NFTA_RULE_EXPRESSIONS, expressions)))
		}
	}
	// Errors are reported unasked and in order, so the first reply tells all.
	batch[len(batch)-1].Header.Flags |= netlink.Acknowledge
	return batch
}

func egressChain(table, ifname string) netlink.Message {
	return message(unix.NFT_MSG_NEWCHAIN,
		attr.Text(unix.NFTA_CHAIN_TABLE, table),
		attr.Text(unix.NFTA_CHAIN_NAME, ifname),
		attr.Text(unix.NFTA_CHAIN_TYPE, "filter"),
		attr.Nest(unix.NFTA_CHAIN_HOOK,
			attr.Big32(unix.NFTA_HOOK_HOOKNUM, unix.NF_NETDEV_EGRESS),
			attr.Big32(unix.NFTA_HOOK_PRIORITY, 0),
			attr.Text(unix.NFTA_HOOK_DEV, ifname)))
}

func message(command netlink.HeaderType, attrs ...attr.List) netlink.Message {
	flags := netlink.Request
	if command != unix.NFT_MSG_DELTABLE {
		flags |= netlink.Create | netlink.Append
	}
	return netlink.Message{
		Header: netlink.Header{Type: unix.NFNL_SUBSYS_NFTABLES<<8 | command, Flags: flags},
		Data:   attr.Join([]byte{unix.NFPROTO_NETDEV, unix.NFNETLINK_V0, 0, 0}, attr.Join(attrs...)),
	}
}

func bracket(typ netlink.HeaderType) netlink.Message {
	return netlink.Message{
		Header: netlink.Header{Type: typ, Flags: netlink.Request},
		Data:   binary.BigEndian.AppendUint16([]byte{unix.AF_UNSPEC, unix.NFNETLINK_V0}, unix.NFNL_SUBSYS_NFTABLES),
	}
}
