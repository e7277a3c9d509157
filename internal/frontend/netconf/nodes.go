package netconf

import (
	"net/netip"
	"time"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// The protocol's own modules are small and fixed by their RFCs, so this package
// addresses their nodes by name below a root that is resolved at start-up.

// child returns the child of s with that name, or nil if a feature removed it.
func child(s *schema.Node, name string) *schema.Node {
	for _, c := range s.Children() {
		if c.Name() == name {
			return c
		}
	}
	return nil
}

// A draft is a node that is being built.
type draft struct {
	*tree.Builder
	schema *schema.Node
}

func newDraft(s *schema.Node) draft { return draft{tree.Build(s), s} }

// below starts a child container or list entry, which add later puts in.
func (d draft) below(name string) draft { return newDraft(child(d.schema, name)) }

func (d draft) add(c draft) draft {
	d.Add(c.Node())
	return d
}

func (d draft) set(name string, v schema.Value) draft {
	d.Set(child(d.schema, name), v)
	return d
}

func (d draft) text(name, v string) draft { return d.set(name, schema.StringValue(v)) }

func (d draft) enum(name, v string) draft { return d.set(name, schema.EnumValue(v)) }

func (d draft) number(name string, v uint32) draft { return d.set(name, schema.UintValue(uint64(v))) }

// time sets a date-and-time, unless t is zero.
func (d draft) time(name string, t time.Time) draft {
	if t.IsZero() {
		return d
	}
	return d.text(name, t.UTC().Format(time.RFC3339Nano))
}

// host sets the address of "host:port", and nothing for a local session.
func (d draft) host(name, address string) draft {
	hostPort, _ := netip.ParseAddrPort(address)
	return d.set(name, schema.AddrValue(hostPort.Addr()))
}
