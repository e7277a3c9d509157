package kernel

import (
	"fmt"
	"net"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

func parseNeighbor(body nlsock.Value, name func(index uint32) string) (dataplane.Neighbor, bool) {
	if len(body) < unix.SizeofNdMsg {
		return dataplane.Neighbor{}, false
	}
	attrs := body[unix.SizeofNdMsg:]
	n := dataplane.Neighbor{
		Link:   name(body[4:].U32()),
		Addr:   attrs.Find(unix.NDA_DST).Addr(),
		MAC:    net.HardwareAddr(slices.Clone(attrs.Find(unix.NDA_LLADDR))),
		Router: body[10]&unix.NTF_ROUTER != 0,
	}
	// Entries in state NOARP stand for multicast groups and the like.
	for bit, state := range []string{"incomplete", "reachable", "stale", "delay", "probe", "failed", "", "permanent"} {
		if body[8:].U16()&(1<<bit) != 0 {
			n.State = state
		}
	}
	return n, n.Addr.IsValid() && n.State != ""
}

// Neighbors implements dataplane.Reader.
func (b *Backend) Neighbors(link string) ([]dataplane.Neighbor, error) {
	return withReader(b, func(c *conn) ([]dataplane.Neighbor, error) {
		request := nlsock.Request(unix.RTM_GETNEIGH, unix.NLM_F_DUMP, &netlink.Ndmsg{})
		if index, ok := b.links.index(link); ok {
			request.AddData(nlsock.U32(unix.NDA_IFINDEX, index)) // the library would list every link's
		} else if link != "" {
			return nil, nil
		}
		neighbors, err := nlsock.Collect(c.Conn, request, func(body nlsock.Value) (dataplane.Neighbor, bool) {
			return parseNeighbor(body, b.links.name)
		})
		if err != nil {
			return nil, fmt.Errorf("listing neighbours: %w", err)
		}
		return neighbors, nil
	})
}
