package radiotest

import (
	"io"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/genetlink/genltest"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

const (
	groupConfig = iota + 1
	groupScan
	groupRegulatory
	groupMLME
)

var family = genetlink.Family{ID: 30, Version: 1, Name: unix.NL80211_GENL_NAME, Groups: []genetlink.MulticastGroup{
	{ID: groupConfig, Name: unix.NL80211_MULTICAST_GROUP_CONFIG},
	{ID: groupScan, Name: unix.NL80211_MULTICAST_GROUP_SCAN},
	{ID: groupRegulatory, Name: unix.NL80211_MULTICAST_GROUP_REG},
	{ID: groupMLME, Name: unix.NL80211_MULTICAST_GROUP_MLME},
}}

// changes are the commands that need privileges.
var changes = map[uint8]func(*Radio, attr.List) unix.Errno{
	unix.NL80211_CMD_CHANNEL_SWITCH:  (*Radio).requestSwitch,
	unix.NL80211_CMD_JOIN_MESH:       (*Radio).requestJoin,
	unix.NL80211_CMD_JOIN_IBSS:       (*Radio).requestJoin,
	unix.NL80211_CMD_LEAVE_MESH:      (*Radio).requestLeave,
	unix.NL80211_CMD_LEAVE_IBSS:      (*Radio).requestLeave,
	unix.NL80211_CMD_SET_MESH_CONFIG: (*Radio).setMeshConfig,
	unix.NL80211_CMD_SET_MCAST_RATE:  (*Radio).setMulticastRate,
	unix.NL80211_CMD_TRIGGER_SCAN:    (*Radio).startScan,
	unix.NL80211_CMD_ABORT_SCAN:      (*Radio).abortScan,
	unix.NL80211_CMD_DEL_STATION:     (*Radio).deleteStation,
	unix.NL80211_CMD_RADAR_DETECT:    (*Radio).startCheck,
	unix.NL80211_CMD_STOP_AP:         func(*Radio, attr.List) unix.Errno { return unix.EOPNOTSUPP },
	unix.NL80211_CMD_FRAME:           (*Radio).sendFrame,
}

// readings are the commands that report on one interface.
var readings = map[uint8]func(*Radio) []attr.List{
	unix.NL80211_CMD_GET_INTERFACE:   (*Radio).describeInterface,
	unix.NL80211_CMD_GET_STATION:     (*Radio).describeStations,
	unix.NL80211_CMD_GET_MESH_CONFIG: (*Radio).describeMeshConfig,
	unix.NL80211_CMD_GET_SCAN:        (*Radio).describeScan,
}

func (r *Router) serveWiFi(request genetlink.Message, envelope netlink.Message) ([]genetlink.Message, error) {
	if envelope.Header.Type == 0 {
		return nil, io.EOF // how package genltest ends an empty dump
	}
	switch ifindex := int(attr.List(request.Data).Uint(unix.NL80211_ATTR_IFINDEX)); request.Header.Command {
	case unix.NL80211_CMD_GET_STATION:
		r.askFirmware(ifindex)
	case unix.NL80211_CMD_GET_INTERFACE:
		r.askForPower(ifindex)
	}
	defer r.world.lock()()
	replies, errno := r.answer(request.Header.Command, request.Data)
	if errno != 0 || envelope.Header.Flags&netlink.Acknowledge != 0 {
		return nil, genltest.Error(int(errno))
	}
	messages := make([]genetlink.Message, len(replies))
	for i, reply := range replies {
		messages[i] = genetlink.Message{Header: request.Header, Data: reply}
	}
	return messages, nil
}

// askFirmware takes as long as a dump on an interface does.
func (r *Router) askFirmware(ifindex int) {
	unlock := r.world.lock()
	rad := r.first(func(r *Radio) bool { return r.ifindex == ifindex || r.ap.has(ifindex) })
	if rad == nil || rad.faults.SlowDumps == 0 {
		unlock()
		return
	}
	delay := rad.faults.SlowDumps
	rad.overlaps, rad.dumping = rad.overlaps+min(rad.dumping, 1), rad.dumping+1
	unlock()
	time.Sleep(delay)
	defer r.world.lock()()
	rad.dumping--
}

// askForPower takes as long as a reading of one interface does, or with 0 of all.
func (r *Router) askForPower(ifindex int) {
	var delay time.Duration
	unlock := r.world.lock()
	for _, rad := range r.radios {
		if ifindex == 0 || ifindex == rad.ifindex {
			delay += rad.faults.SlowInterface
		}
	}
	unlock()
	time.Sleep(delay)
}

// OverlappingDumps counts the slow dumps that began during another on the radio's phy. Each would hold RTNL in Linux.
func (r *Radio) OverlappingDumps() int {
	defer r.router.world.lock()()
	return r.overlaps
}

func (r *Router) answer(command uint8, request attr.List) (replies []attr.List, errno unix.Errno) {
	ifindex := int(request.Uint(unix.NL80211_ATTR_IFINDEX))
	change, read := changes[command], readings[command]
	switch {
	case change != nil && r.lacks&NoPrivileges != 0:
		return nil, unix.EPERM
	case command == unix.NL80211_CMD_GET_REG:
		return []attr.List{r.describeRegion()}, 0
	case command == unix.NL80211_CMD_GET_WIPHY:
		for _, rad := range r.radios {
			replies = append(replies, rad.describePhy()...)
		}
		return replies, 0
	case command == unix.NL80211_CMD_GET_INTERFACE && ifindex == 0:
		for _, rad := range r.radios {
			replies = append(append(rad.describeInterface(), rad.describeAccessPoint()...), replies...)
		}
		return replies, 0
	case change == nil && read == nil:
		return nil, unix.EOPNOTSUPP
	case ifindex == 0:
		return nil, unix.EINVAL
	}
	if rad := r.first(func(r *Radio) bool { return r.ap.has(ifindex) }); rad != nil {
		return rad.answerForAccessPoint(command, ifindex)
	}
	switch rad := r.byIndex(ifindex); {
	case rad == nil:
		return nil, unix.ENODEV
	case command == unix.NL80211_CMD_GET_STATION && rad.faults.FailStations,
		command == unix.NL80211_CMD_GET_MESH_CONFIG && rad.faults.FailMeshConfig:
		return nil, unix.EIO
	case change != nil:
		return nil, change(rad, request)
	default:
		return read(rad), 0
	}
}
