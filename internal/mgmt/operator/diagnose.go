package operator

import (
	"context"
	"slices"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/routing/diagnose"
	"github.com/srconfd/srconfd/yang/schema"
)

// maxProbing bounds the operations that send packets at one time.
const maxProbing = 8

// A Table is what get-forwarding can list.
type Table string

// The tables.
const (
	Routes    Table = "routes"
	Labels    Table = "labels"
	Neighbors Table = "neighbors"
)

// ForwardingInput is the input of get-forwarding.
type ForwardingInput struct {
	Table Table  `xml:"table"         yang:"table"`
	VRF   string `xml:"vrf,omitempty" yang:"vrf"`
}

// ForwardingOutput is the output of get-forwarding.
type ForwardingOutput struct {
	Rows      []diagnose.Row      `xml:"entry"    yang:"entry"`
	Neighbors []diagnose.Neighbor `xml:"neighbor" yang:"neighbor"`
}

// ReasonsInput is the input of get-reasons.
type ReasonsInput struct {
	All bool `xml:"all" yang:"all"`
}

// ReasonsOutput is the output of get-reasons.
type ReasonsOutput struct {
	Reasons []diagnose.Reason `xml:"finding" yang:"finding"`
}

// ExplainInput is the input of explain.
type ExplainInput struct {
	Target string `xml:"target"        yang:"target"`
	VRF    string `xml:"vrf,omitempty" yang:"vrf"`
}

// PingOutput is the output of ping.
type PingOutput struct {
	Probes []diagnose.Probe `xml:"probe" yang:"probe"`
}

func (o *operations) mayDiagnose(c mgmt.Call) error {
	if o.readsForwarding(c) {
		return nil
	}
	return tree.Errorf(tree.TagAccessDenied, nil, "the answer could quote any part of /routing and /interfaces, "+
		"and user %q may not read them all", c.Author().User)
}

// probing admits an operation that sends packets, which must then call done.
func (o *operations) probing(c mgmt.Call) (done func(), err error) {
	if err := o.mayDiagnose(c); err != nil {
		return nil, err
	}
	select {
	case o.probes <- struct{}{}:
		return func() { <-o.probes }, nil
	default:
		return nil, tree.Errorf(tree.TagResourceDenied, nil,
			"%d pings, traces and explanations are under way already; try again when one has ended", maxProbing)
	}
}

func (o *operations) getForwarding(_ context.Context, c mgmt.Call, in ForwardingInput) (ForwardingOutput, error) {
	if err := o.mayDiagnose(c); err != nil {
		return ForwardingOutput{}, err
	}
	switch {
	case in.Table == Routes:
		operational, err := c.Readable(datastore.Operational)
		if err != nil {
			return ForwardingOutput{}, err
		}
		rows, err := o.node().Routes(operational, in.VRF)
		return ForwardingOutput{Rows: rows}, err
	case in.VRF != "":
		err := tree.Errorf(tree.TagInvalidValue, nil, "only routes are listed by VRF; leave out vrf")
		return ForwardingOutput{}, err
	case in.Table == Neighbors:
		neighbors, err := o.node().Neighbors()
		return ForwardingOutput{Neighbors: neighbors}, err
	}
	return ForwardingOutput{Rows: o.node().Labels()}, nil
}

func (o *operations) getReasons(_ context.Context, c mgmt.Call, in ReasonsInput) (ReasonsOutput, error) {
	operational, err := c.Get(mgmt.Query{Source: datastore.Operational})
	if err != nil {
		return ReasonsOutput{}, err
	}
	return ReasonsOutput{o.reasons.Reasons(operational, in.All)}, nil
}

func (o *operations) ping(ctx context.Context, c mgmt.Call, in diagnose.Ping) (PingOutput, error) {
	done, err := o.probing(c)
	if err != nil {
		return PingOutput{}, err
	}
	defer done()
	probes, err := o.node().Ping(ctx, in)
	return PingOutput{probes}, err
}

func (o *operations) traceroute(ctx context.Context, c mgmt.Call, in diagnose.Traceroute) (diagnose.Trace, error) {
	done, err := o.probing(c)
	if err != nil {
		return diagnose.Trace{}, err
	}
	defer done()
	operational, err := c.Readable(datastore.Operational)
	if err != nil {
		return diagnose.Trace{}, err
	}
	return o.node().Traceroute(ctx, operational, in)
}

func (o *operations) explain(ctx context.Context, c mgmt.Call, in ExplainInput) (e diagnose.Explanation, err error) {
	done, err := o.probing(c)
	if err != nil {
		return e, err
	}
	defer done()
	operational, err := c.Readable(datastore.Operational)
	if err != nil {
		return e, err
	}
	e, err = o.node().Explain(ctx, operational, in.Target, in.VRF)
	if err != nil {
		return e, err
	}
	return e, o.addCommits(c, e.Owners)
}

// addCommits gives each owner the last commit that changed it.
func (o *operations) addCommits(c mgmt.Call, owners []diagnose.Owner) error {
	undated := func(owner diagnose.Owner) bool { return len(owner.Path) > 0 && owner.CommitID == 0 }
	for revision, err := range c.Revisions() {
		if err != nil || !slices.ContainsFunc(owners, undated) {
			return err
		}
		if !c.ReadsAll(o.commitPath(revision.ID)) {
			return nil
		}
		for i := range owners {
			if owner := &owners[i]; undated(*owner) && changedAt(revision, owner.Path) {
				owner.CommitID, owner.Time = revision.ID, revision.Time.Format(time.RFC3339Nano)
				owner.User, owner.Comment = revision.Author.User, revision.Comment
			}
		}
	}
	return nil
}

func changedAt(r datastore.Revision, path tree.Path) bool {
	if last := path[len(path)-1]; last.Schema.Kind() != schema.Container && last.Key == "" {
		path = path[:len(path)-1] // a leaf or a whole list goes by its parent
	}
	return !tree.Equal(r.Old.At(path), r.New.At(path))
}

type prerequisites struct {
	All []diagnose.Prerequisite `yang:"prerequisite"`
}

// State implements [datastore.StateProvider] for /system/prerequisites.
func (o *operations) State(*tree.Node) *tree.Node {
	container := o.prerequisites.Schema()
	system := tree.Build(container.Parent())
	system.Add(tree.Lazy(container, func() *tree.Node {
		return o.prerequisites.Encode(prerequisites{o.node().Prerequisites()})
	}))
	root := tree.Build(o.schema.Root())
	root.Add(system.Node())
	return root.Node()
}

// censorPrerequisites keeps those of the machine, and says that the others are withheld.
func (o *operations) censorPrerequisites(container *tree.Node) *tree.Node {
	kept := slices.DeleteFunc(o.prerequisites.Decode(container).All, func(p diagnose.Prerequisite) bool {
		return !diagnose.OfTheMachine(p.Name)
	})
	return o.prerequisites.Encode(prerequisites{append(kept, diagnose.Withheld())})
}
