package radiotest

import (
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// defaultMeshConfig is a sample of the kernel's mesh parameters.
var defaultMeshConfig = nl80211.MeshConfig(attr.Join(
	attr.U16(unix.NL80211_MESHCONF_HOLDING_TIMEOUT, 100),
	attr.U8(unix.NL80211_MESHCONF_TTL, 31),
	attr.U8(unix.NL80211_MESHCONF_AUTO_OPEN_PLINKS, 1),
	attr.U8(unix.NL80211_MESHCONF_FORWARDING, 1),
	attr.U16(unix.NL80211_MESHCONF_HT_OPMODE, 0),
	attr.U32(unix.NL80211_MESHCONF_PLINK_TIMEOUT, 1800),
))

// withParameters returns base with some parameters changed, or nil if one of them
// is unknown or of the wrong size.
func withParameters(base nl80211.MeshConfig, changed attr.List) (config nl80211.MeshConfig) {
	for typ, value := range changed.All() {
		if len(value) != len(attr.List(base).Get(typ)) {
			return nil
		}
	}
	for typ, value := range attr.List(base).All() {
		if changed.Has(typ) {
			value = changed.Get(typ)
		}
		config = append(config, attr.Bytes(typ, value)...)
	}
	return config
}

// describeMeshConfig has the oddities of the kernel's reply: the defaults for an
// interface that is not joined, a stray index, and a widened HT operation mode.
func (r *Radio) describeMeshConfig() []attr.List {
	config := r.network.Mesh
	if !r.joined() {
		config = defaultMeshConfig
	}
	reply := attr.U32(unix.NL80211_ATTR_IFINDEX, uint32(r.ifindex))
	for typ, value := range attr.List(config).All() {
		parameter := attr.Bytes(typ, value)
		if typ == unix.NL80211_MESHCONF_HT_OPMODE {
			parameter = attr.U32(typ, uint32(parameter.Uint(typ)))
		}
		reply = append(reply, parameter...)
	}
	return []attr.List{attr.Nest(unix.NL80211_ATTR_MESH_CONFIG, reply)}
}

func (r *Radio) setMeshConfig(request attr.List) unix.Errno {
	if !r.joined() {
		return unix.ENOLINK
	}
	changed := request.Get(unix.NL80211_ATTR_MESH_CONFIG)
	if r.config.Supplicant != None && changed.Has(unix.NL80211_MESHCONF_AUTO_OPEN_PLINKS) {
		return unix.EBUSY
	}
	config := withParameters(r.network.Mesh, changed)
	if config == nil {
		return unix.EINVAL
	}
	r.network.Mesh = config
	return 0
}
