package kernel

import (
	"path"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// pollBudget is how many global settings one poll reads, and how many of links.
const pollBudget = 16

// From linux/netconf.h.
const (
	netconfHeaderLen      = 4
	netconfIndex          = 1
	netconfForwarding     = 2
	netconfRPFilter       = 3
	netconfIgnoreLinkdown = 6
	netconfInput          = 7

	netconfAll     = -1
	netconfDefault = -2
)

// announcedSysctls names the sysctls whose changes the kernel announces by RTM_NEWNETCONF, by their attribute.
func announcedSysctls() map[uint16]string {
	return map[uint16]string{
		netconfForwarding: "forwarding", netconfRPFilter: "rp_filter",
		netconfIgnoreLinkdown: "ignore_routes_with_linkdown", netconfInput: "input",
	}
}

const ipForward = "net/ipv4/ip_forward" // another name for forwarding on all

func isAnnounced(e dataplane.Entry) bool {
	sysctl, _ := e.(dataplane.Sysctl)
	for _, name := range announcedSysctls() {
		if path.Base(sysctl.Path) == name {
			return true
		}
	}
	return sysctl.Path == ipForward
}

// parseNetconf returns the keys of the sysctls that an RTM_NEWNETCONF tells of.
func parseNetconf(body nlsock.Value, name func(index uint32) string) []dataplane.Key {
	family := map[uint8]string{unix.AF_INET: "ipv4", unix.AF_INET6: "ipv6", unix.AF_MPLS: "mpls"}[body.U8()]
	attrs := body.Skip(netconfHeaderLen)
	var link string
	switch index := attrs.Find(netconfIndex).U32(); int32(index) {
	case netconfAll:
		link = "all"
	case netconfDefault:
		link = "default"
	default:
		link = name(index)
	}
	var keys []dataplane.Key
	for typ, sysctl := range announcedSysctls() {
		if attrs.Find(typ) != nil {
			keys = append(keys, dataplane.LinkSysctl(family, link, sysctl, 0).Key())
		}
	}
	if family == "ipv4" && link == "all" {
		keys = append(keys, dataplane.Sysctl{Path: ipForward}.Key())
	}
	return keys
}

// settings remembers the last value of each setting that has been read or
// written and that sends no event, so that a poll can notice a change.
type settings struct {
	mu   sync.Mutex
	last map[dataplane.Key]dataplane.Entry
	// These queue the keys of last for their turn. Those of links may be
	// thousands, and must not keep the others waiting.
	global, ofLinks []dataplane.Key
}

// note records a setting's value, and reports whether it had another.
func (s *settings) note(e dataplane.Entry) (changed bool) {
	if isAnnounced(e) {
		return false
	}
	key := e.Key()
	last, known := s.last[key]
	s.last[key] = e
	switch sysctl, _ := e.(dataplane.Sysctl); {
	case known:
	case sysctl.Link() == "":
		s.global = append(s.global, key)
	default:
		s.ofLinks = append(s.ofLinks, key)
	}
	return known && !dataplane.Equal(last, e)
}

// pollSettings reads the settings whose turn it is, and reports those that have changed.
func (b *Backend) pollSettings(feed *dataplane.Feed) {
	s := &b.settings
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, queue := range []*[]dataplane.Key{&s.global, &s.ofLinks} {
		for range min(len(*queue), pollBudget) {
			key := (*queue)[0]
			*queue = (*queue)[1:]
			now, err := b.getSetting(s.last[key])
			if err == nil && now == nil {
				delete(s.last, key) // its link has gone
				feed.Touched(key)
				continue
			}
			*queue = append(*queue, key)
			if err == nil && s.note(now) {
				feed.Touched(key)
			}
		}
	}
}
