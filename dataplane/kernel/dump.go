package kernel

import (
	"fmt"
	"maps"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// ipv6Tries is how often an IPv6 dump is repeated while routes are being deleted.
const ipv6Tries = 4

// A scope is a part of the kernel's routes that one dump can list.
type scope struct {
	family uint8
	table  uint32 // 0 is all
}

func scopeOf(key dataplane.Key) scope {
	if table, dst, _, ok := key.Route(); ok {
		return scope{family(dst.Addr().Is6()), table}
	}
	return scope{family: unix.AF_MPLS}
}

// dumpRoutes lists a scope. With a protocol, the kernel leaves out the others.
//
// No route dump is ever flagged as interrupted. IPv4 and MPLS resume at a key,
// which is safe. IPv6 resumes by counting from the start, so a route that is added
// meanwhile repeats another, and one that is deleted can hide another.
func dumpRoutes[T any](c *conn, s scope, protocol uint8, pick func(rawRoute) (T, bool)) ([]T, error) {
	if s.family != unix.AF_INET6 {
		return dumpOnce(c, s, protocol, pick)
	}
	before := c.ipv6.read()
	if items, err := dumpOnce(c, s, protocol, pick); err != nil || c.ipv6.read() == before {
		return items, err
	}
	// If no try is undisturbed, a route counts if any of them saw it. One that has
	// gone since is put right by its event.
	union := map[dataplane.Key][]T{}
	for range ipv6Tries {
		before = c.ipv6.read()
		listed, err := dumpDistinct(c, s, protocol, pick)
		if err != nil {
			return nil, err
		}
		if c.ipv6.read().deleted == before.deleted {
			union = listed
			break
		}
		maps.Copy(union, listed)
	}
	return slices.Concat(slices.Collect(maps.Values(union))...), nil
}

// dumpDistinct lists each route once, by key.
func dumpDistinct[T any](
	c *conn, s scope, protocol uint8, pick func(rawRoute) (T, bool),
) (map[dataplane.Key][]T, error) {
	type identity struct {
		key      dataplane.Key
		protocol uint8
		link     uint32
		nexthop  uint32
		via      netip.Addr
	}
	listed, seen := map[dataplane.Key][]T{}, map[identity]bool{}
	_, err := dumpOnce(c, s, protocol, func(r rawRoute) (struct{}, bool) {
		link, nexthop := r.attrs.Find(unix.RTA_OIF).U32(), r.attrs.Find(rtaNexthopID).U32()
		id := identity{r.key, r.Protocol, link, nexthop, parseVia(r.attrs)}
		if item, ok := pick(r); ok && !seen[id] {
			listed[r.key], seen[id] = append(listed[r.key], item), true
		}
		return struct{}{}, false
	})
	return listed, err
}

func dumpOnce[T any](c *conn, s scope, protocol uint8, pick func(rawRoute) (T, bool)) ([]T, error) {
	header := &nl.RtMsg{RtMsg: unix.RtMsg{Family: s.family, Protocol: protocol}}
	request := nlsock.Request(unix.RTM_GETROUTE, unix.NLM_F_DUMP, header)
	if s.table != 0 {
		request.AddData(nlsock.U32(unix.RTA_TABLE, s.table))
	}
	items, err := nlsock.Collect(c.Conn, request, func(body nlsock.Value) (item T, ok bool) {
		// A kernel that lacks the family answers with all the others.
		if r, ok := parseRoute(body); ok && r.Family == s.family {
			return pick(r)
		}
		return item, false
	})
	if err != nil && !nlsock.IsErrno(err, unix.ENOENT, unix.EOPNOTSUPP) { // no such table or family
		return nil, fmt.Errorf("listing routes: %w", err)
	}
	return items, nil
}

// ipv6Stats are a namespace's counts of IPv6 routes. Without IPv6 there is no file, and they never change.
type ipv6Stats struct{ file *os.File }

type ipv6Counts struct{ present, deleted string }

// openIPv6Stats opens those of the calling thread's namespace.
func openIPv6Stats() ipv6Stats {
	file, _ := os.Open("/proc/thread-self/net/rt6_stats")
	return ipv6Stats{file}
}

func (s ipv6Stats) read() ipv6Counts {
	var buf [128]byte
	n, _ := s.file.ReadAt(buf[:], 0) // the line is shorter, so this always ends in an error
	if fields := strings.Fields(string(buf[:n])); len(fields) >= 7 {
		return ipv6Counts{present: fields[3], deleted: fields[6]}
	}
	return ipv6Counts{}
}

func (s ipv6Stats) close() { _ = s.file.Close() } // it was only read
