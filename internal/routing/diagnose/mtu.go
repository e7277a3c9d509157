package diagnose

import (
	"fmt"
	"net/netip"
	"strconv"

	"github.com/srconfd/srconfd/internal/routing/headend"
	"github.com/srconfd/srconfd/internal/routing/network"
)

const (
	ethernetHeaderSize = 14
	vlanTagSize        = 4
)

// A bridgeDomain is the part of one's configuration that bears on its MTU.
type bridgeDomain struct {
	Table uint32 `yang:"table"`
	Ports []struct {
		Link  string   `yang:"interface"`
		VLANs []string `yang:"vlan"`
	} `yang:"port"`
	Remotes []struct {
		Service netip.Addr `yang:"service-sid"`
		Policy  string     `yang:"policy"`
	} `yang:"remote"`
}

// bridgeMTUs compares the path to each remote of a bridge domain with the frames of its ports.
func (n Node) bridgeMTUs() (found []Prerequisite) {
	for entry := range n.entriesOf(n.Models.bridgeDomain.Schema()).All() {
		domain := n.Models.bridgeDomain.Decode(entry)
		widest, framing := n.widestBridgePort(domain)
		for _, remote := range domain.Remotes {
			policy, _ := n.Env.HeadEnd.Policies.Get(n.Plan, remote.Policy)
			frame, ok := n.Env.HeadEnd.FrameMTU(n.Plan, policy, remote.Service)
			if !ok || !widest.Exists {
				continue
			}
			fits := frame - min(framing, frame)
			found = append(found, Prerequisite{
				Name:      fmt.Sprintf("MTU of bridge-domain %d to %s", domain.Table, remote.Service),
				Wanted:    fmt.Sprint(widest.MTU, " or more"),
				Actual:    strconv.Itoa(int(fits)),
				Satisfied: fits >= widest.MTU,
				Reason: fmt.Sprintf("%s has MTU %d, but frames that hold more than %d bytes "+
					"do not fit the core once they are wrapped, and are lost", widest.Name, widest.MTU, fits),
				Fix: mtuFix(widest.Name, widest.MTU, fits),
			})
		}
	}
	return found
}

// widestBridgePort returns the port with the largest MTU, and what a frame has beside its payload.
func (n Node) widestBridgePort(domain bridgeDomain) (widest network.Link, framing uint32) {
	framing = ethernetHeaderSize
	for _, port := range domain.Ports {
		if link := n.Env.Link(n.Plan, port.Link); link.MTU > widest.MTU {
			widest = link
		}
		if len(port.VLANs) > 0 {
			framing = ethernetHeaderSize + vlanTagSize
		}
	}
	return widest, framing
}

func mtuFix(port string, mtu, fits uint32) string {
	fix := fmt.Sprint("raise the MTU of the core links by ", mtu-fits)
	if fits < headend.MinIPv6MTU {
		return fix // Linux would take IPv6 off so narrow a port
	}
	return fmt.Sprintf("%s, or lower that of %s and its hosts to %d", fix, port, fits)
}
