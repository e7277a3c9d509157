package kernel

import (
	"net"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// A conn is a route socket, with the counts that tell whether its IPv6 dumps can be trusted.
type conn struct {
	*nlsock.Conn

	ipv6 ipv6Stats
}

// dial opens a conn in the calling thread's network namespace.
func dial() (*conn, error) {
	c, err := nlsock.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	return &conn{c, openIPv6Stats()}, nil
}

func (c *conn) close() error {
	if c == nil {
		return nil
	}
	c.ipv6.close()
	return c.Close()
}

func family(ipv6 bool) uint8 {
	if ipv6 {
		return unix.AF_INET6
	}
	return unix.AF_INET
}

// ipNet returns a prefix as the library takes it.
func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
