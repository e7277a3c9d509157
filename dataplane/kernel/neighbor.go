package kernel

import (
	"fmt"
	"net"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
)

func parseNeighbor(body value, name func(index uint32) string) (dataplane.Neighbor, bool) {
	if len(body) < unix.SizeofNdMsg {
		return dataplane.Neighbor{}, false
	}
	attrs := body[unix.SizeofNdMsg:]
	n := dataplane.Neighbor{
		Link:   name(body[4:].u32()),
		Addr:   attrs.find(unix.NDA_DST).addr(),
		MAC:    net.HardwareAddr(slices.Clone(attrs.find(unix.NDA_LLADDR))),
		Router: body[10]&unix.NTF_ROUTER != 0,
	}
	// Entries in state NOARP stand for multicast groups and the like.
	for bit, state := range []string{"incomplete", "reachable", "stale", "delay", "probe", "failed", "", "permanent"} {
		if body[8:].u16()&(1<<bit) != 0 {
			n.State = state
		}
	}
	return n, n.Addr.IsValid() && n.State != ""
}

// Neighbors implements dataplane.Reader.
func (b *Backend) Neighbors(link string) ([]dataplane.Neighbor, error) {
	return withReader(b, func(c *conn) ([]dataplane.Neighbor, error) {
		request := newRequest(unix.RTM_GETNEIGH, unix.NLM_F_DUMP, make([]byte, unix.SizeofNdMsg))
		if index, ok := b.links.index(link); ok {
			request.u32(unix.NDA_IFINDEX, index)
		} else if link != "" {
			return nil, nil
		}
		neighbors, err := collect(c, request, func(body value) (dataplane.Neighbor, bool) {
			return parseNeighbor(body, b.links.name)
		})
		if err != nil {
			return nil, fmt.Errorf("listing neighbours: %w", err)
		}
		return neighbors, nil
	})
}
