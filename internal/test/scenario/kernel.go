package scenario

import (
	"errors"
	"os/exec"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel"
	"github.com/srconfd/srconfd/internal/test/lab"
)

// A kernelMachine is a network namespace.
type kernelMachine struct{ *lab.Namespace }

func (m kernelMachine) start(cmd *exec.Cmd) error { return m.Start(cmd) }

func (kernelMachine) stopped() {}

func (m kernelMachine) change(c change) error {
	switch c.Op {
	case opLink:
		return m.DeleteLink(c.Link)
	case opUp:
		return m.SetUp(c.Link, c.On)
	case opCarrier:
		return m.AwaitCarrier(c.Link, c.On)
	case opMTU:
		return m.SetMTU(c.Link, int(c.Number))
	case opAddress:
		return m.AddAddress(c.Link, c.Prefix)
	case opRoute:
		if !c.On {
			return m.DeleteRoute(c.Prefix)
		}
		return m.SetRoute(c.Prefix, c.Gateways...)
	case opLabel:
		if !c.On {
			return m.DeleteLabel(int(c.Number))
		}
		return m.SetLabel(int(c.Number))
	default:
		return errors.New("only the memory dataplane refuses on request")
	}
}

func (m kernelMachine) forwarding() (listing, error) {
	backend, err := kernel.Open(kernel.Options{Namespace: m.Path(), ReadOnly: true})
	if err != nil {
		return listing{}, err
	}
	defer backend.Close()
	ours, err := dataplane.Marked(backend)
	return listingOf(ours), err
}
