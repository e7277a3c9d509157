// Package operator implements the rpcs of srconfd-system, on which the command
// line is built. Their inputs and outputs are plain structs, which the command
// line encodes with the same XML tags.
package operator

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/frontend/netconf"
	"github.com/srconfd/srconfd/internal/mgmt/nacm"
	"github.com/srconfd/srconfd/internal/routing/diagnose"
	"github.com/srconfd/srconfd/yang/schema"
)

// Namespace is that of srconfd-system.
const Namespace = "urn:srconfd:system"

// Config is what the operations act on.
type Config struct {
	Datastores *datastore.Datastores
	Access     *nacm.Control
	// Node returns the router as it is now.
	Node func() diagnose.Node
}

type operations struct {
	Config

	schema  *schema.Schema
	reasons *diagnose.ReasonFinder
	probes  chan struct{} // holds a token for each operation that is sending packets
}

// A call is one invocation.
type call struct {
	*datastore.Session

	input *tree.Node
}

// Register adds the operations to a server, and /system/prerequisites to operational.
func Register(server *netconf.Server, cfg Config) error {
	o := &operations{Config: cfg, schema: cfg.Datastores.Schema(), probes: make(chan struct{}, maxProbing)}
	o.reasons = diagnose.NewReasonFinder(o.schema, o.node("system/prerequisites"))
	cfg.Datastores.AddProvider(o)
	cfg.Access.AddDerived(nacm.Derived{
		Container: o.node("system/prerequisites"), Sources: o.forwardingSources(), Censor: o.censorPrerequisites,
	})
	return errors.Join(
		register(o, server, "preview", o.preview),
		register(o, server, "apply", o.apply),
		register(o, server, "rollback", o.rollback),
		register(o, server, "confirm", o.confirm),
		register(o, server, "get-commit", o.getCommit),
		register(o, server, "get-forwarding", o.getForwarding),
		register(o, server, "get-reasons", o.getReasons),
		register(o, server, "explain", o.explain),
		register(o, server, "ping", o.ping),
		server.Register(o.node("export"), o.export),
	)
}

func (o *operations) node(path string) *schema.Node {
	return o.schema.Root().MustFind("/srconfd-system:" + path)
}

// register adds an rpc whose input and output pass through XML to and from
// structs. So the schema checks every output, too.
func register[In, Out any](
	o *operations, server *netconf.Server, name string, run func(context.Context, call, In) (Out, error),
) error {
	rpc := o.node(name)
	return server.Register(rpc, func(ctx context.Context, s *netconf.Session, input *tree.Node) (*tree.Node, error) {
		var in In
		if err := unmarshal(input, &in); err != nil {
			return nil, fmt.Errorf("reading the input of %s: %w", name, err)
		}
		out, err := run(ctx, call{s.Datastores(), input}, in)
		if err != nil {
			return nil, err
		}
		return o.encode(rpc.Output(), out)
	})
}

func unmarshal(n *tree.Node, into any) error {
	text := bytes.NewBufferString("<input>")
	if err := codec.WriteXML(text, tree.WithDefaults(n, tree.Defaults{State: true}), codec.WriteOptions{}); err != nil {
		return err
	}
	text.WriteString("</input>")
	return xml.NewDecoder(text).Decode(into)
}

func (o *operations) encode(s *schema.Node, from any) (*tree.Node, error) {
	var text bytes.Buffer
	if err := xml.NewEncoder(&text).EncodeElement(from, xml.StartElement{
		Name: xml.Name{Space: Namespace, Local: "output"},
	}); err != nil {
		return nil, err
	}
	r := codec.NewReader(&text, o.schema)
	if _, err := r.Next(); err != nil {
		return nil, err
	}
	return r.ReadData(s, codec.ConfigAndState)
}

func (o *operations) running() *tree.Node {
	root, _ := o.Datastores.Get(datastore.Running) // running always exists
	return root
}

// mayInvoke checks the standard operations that one of ours stands in for, so
// that a rule against them cannot be sidestepped.
func (o *operations) mayInvoke(c call, names ...string) error {
	for _, name := range names {
		err := o.Access.AuthorizeExec(c.Author(), o.running(), o.schema.Root().MustFind("/ietf-netconf:"+name))
		if err != nil {
			return err
		}
	}
	return nil
}

// readsForwarding reports whether the user may see text that is derived from
// forwarding, which can quote any part of the routing configuration.
func (o *operations) readsForwarding(c call) bool {
	return !slices.ContainsFunc(o.forwardingSources(), func(top *schema.Node) bool {
		return !o.Access.ReadsAll(c.Author(), o.running(), tree.PathTo(top))
	})
}

func (o *operations) forwardingSources() []*schema.Node {
	root := o.schema.Root()
	return []*schema.Node{root.MustFind("/ietf-routing:routing"), root.MustFind("/ietf-interfaces:interfaces")}
}

// ExportOutput is the output of export.
type ExportOutput struct {
	Store string `xml:"store"` // in base64
}

func (o *operations) export(_ context.Context, s *netconf.Session, _ *tree.Node) (*tree.Node, error) {
	if !s.Datastores().Author().Recovery {
		return nil, tree.Errorf(tree.TagAccessDenied, nil,
			"a backup holds every secret, so only root on the local socket may make one")
	}
	var store bytes.Buffer
	if err := o.Datastores.Export(&store); err != nil {
		return nil, err
	}
	output := o.node("export").Output()
	b := tree.Build(output)
	err := b.SetText(output.MustFind("store"), base64.StdEncoding.AppendEncode(nil, store.Bytes()), nil)
	return b.Node(), err
}
