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
	case r.tableUser != nil && r.tableUser != user:
		return unix.EPERM
	}
	var redirects []radio.Redirect
	for _, m := range batch {
		if m.Header.Type != unix.NFNL_SUBSYS_NFTABLES<<8|unix.NFT_MSG_NEWRULE {
			continue
		}
		rule := attr.List(m.Data[headerLen:])
		from := r.first(func(r *Radio) bool { return r.name == rule.Text(unix.NFTA_RULE_CHAIN) })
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
		redirects = append(redirects, radio.Redirect{
			FromIfindex: from.ifindex,
			FromMAC:     radio.MAC(compared[0]),
			ToIfindex:   int(binary.NativeEndian.Uint32(loaded[1])),
			ToMAC:       radio.MAC(loaded[0]),
		})
	}
	r.tableUser, r.redirects = user, slices.Compact(redirects)
	return 0
}
