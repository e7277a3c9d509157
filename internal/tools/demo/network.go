package main

import (
	"errors"
	"net/netip"
	"os"

	"github.com/srconfd/srconfd/internal/test/lab"
)

// A network is the demo's namespaces, cables and daemons.
type network struct {
	dir      string // for keys and the daemons' state
	nodes    map[string]*lab.Namespace
	arriving map[[2]string]*lab.Port // by the sending and the receiving node
	routers  []*router
}

// build makes the nodes and cables, and sets up the two hosts. Each link is
// named after the node at its far end.
func (n *network) build() (err error) {
	n.dir, err = os.MkdirTemp("", "srconfd-demo")
	if err != nil {
		return err
	}
	n.nodes, n.arriving = map[string]*lab.Namespace{}, map[[2]string]*lab.Port{}
	line := []string{"h1", "r1", "r2", "r3", "h2"}
	for i, name := range line {
		node, err := lab.NewNamespace()
		if err != nil {
			return err
		}
		n.nodes[name] = node
		if i == 0 {
			continue
		}
		previous := line[i-1]
		near, far, err := lab.Cable(n.nodes[previous], "to-"+name, node, "to-"+previous)
		if err != nil {
			return err
		}
		n.arriving[[2]string{name, previous}], n.arriving[[2]string{previous, name}] = near, far
	}
	return errors.Join(
		attach(n.nodes["h1"], "to-r1", "10.1.0.2/24"), attach(n.nodes["h1"], "to-r1", "2001:db8:1::2/64"),
		attach(n.nodes["h2"], "to-r3", "10.3.0.2/24"), attach(n.nodes["h2"], "to-r3", "2001:db8:3::2/64"))
}

// attach gives a host an address, and a default route through the one before it.
func attach(host *lab.Namespace, link, address string) error {
	prefix := netip.MustParsePrefix(address)
	if err := host.AddAddress(link, prefix); err != nil {
		return err
	}
	return host.SetRoute(netip.PrefixFrom(prefix.Addr(), 0).Masked(), prefix.Addr().Prev())
}

// close stops the daemons. The namespaces have no names, so nothing else is left.
func (n *network) close() error {
	var errs []error
	for _, r := range n.routers {
		errs = append(errs, r.stop())
	}
	for _, port := range n.arriving {
		port.Close()
	}
	for _, node := range n.nodes {
		node.Close()
	}
	return errors.Join(append(errs, os.RemoveAll(n.dir))...)
}
