package radiotest

import (
	"encoding/binary"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// serveNetfilter reads redirects back out of a batch that replaces the table.
func (r *Router) serveNetfilter(user *requests, batch []netlink.Message) unix.Errno {
	const headerLen = 4
	switch {
	case r.lacks&NoRedirects != 0:
		return unix.EOPNOTSUPP
	case batch[len(batch)-1].Header.Type != unix.NFNL_MSG_BATCH_END:
		return 0 // checked, and dropped
	case r.tableUser != nil && r.tableUser != user:
		return unix.EPERM
	}
	var redirects []radio.Redirect
	for _, m := range batch {
		if m.Header.Type != unix.NFNL_SUBSYS_NFTABLES<<8|unix.NFT_MSG_NEWRULE {
			continue
		}
		rule := attr.List(m.Data[headerLen:])
		from, hooked := r.findDevice(func(d *device) bool { return d.name == rule.Text(unix.NFTA_RULE_CHAIN) })
		if from == nil {
			return unix.ENOENT
		}
		var compared, loaded []attr.List
		for _, expression := range rule.Get(unix.NFTA_RULE_EXPRESSIONS).All() {
			switch data := expression.Get(unix.NFTA_EXPR_DATA); expression.Text(unix.NFTA_EXPR_NAME) {
			case "cmp":
				compared = append(compared, data.Get(unix.NFTA_CMP_DATA).Get(unix.NFTA_DATA_VALUE))
			case "immediate":
				loaded = append(loaded, data.Get(unix.NFTA_IMMEDIATE_DATA).Get(unix.NFTA_DATA_VALUE))
			}
		}
		if len(compared) == 0 || len(loaded) != 2 {
			return unix.EINVAL
		}
		to, target := r.findDevice(func(d *device) bool { return d.ifindex == int(binary.NativeEndian.Uint32(loaded[1])) })
		if to == nil || !slices.Equal(hooked.tags, target.tags) || len(hooked.routing) == 0 && hooked.master == 0 {
			continue // the rule catches nothing, or its frames are lost
		}
		redirects = append(redirects, radio.Redirect{
			FromIfindex: from.ifindex,
			FromMAC:     radio.MAC(compared[0]),
			ToIfindex:   to.ifindex,
			ToMAC:       radio.MAC(loaded[0]),
		})
	}
	r.tableUser, r.redirects = user, slices.Compact(redirects)
	return 0
}
