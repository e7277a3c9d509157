// Package check validates a configuration file without a daemon or a kernel.
package check

import (
	"cmp"
	"slices"

	"github.com/srconfd/srconfd/dataplane/memory"
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/document/convert"
	"github.com/srconfd/srconfd/internal/document/remedy"
	"github.com/srconfd/srconfd/internal/routing/router"
	"github.com/srconfd/srconfd/yang/schema"
)

// File takes a file as the whole configuration of a fully capable machine. It
// returns the forwarding entries as commands, or [tree.Errors] in the order of
// their lines. It goes on past errors: in values, then in constraints, then in
// what the configuration means.
func File(s *schema.Schema, data []byte) (commands []string, err error) {
	doc, err := codec.ParsePartly(data, s)
	err = convert.Advise(remedy.ForDocuments().Add(err))
	if doc == nil {
		return nil, err
	}
	errs := tree.AsErrors(err)
	config, err := doc.Data()
	if err != nil {
		return nil, Combine(errs, doc.Locate(err))
	}
	validator, err := datastore.NewValidator(s)
	if err != nil {
		return nil, err
	}
	errs = Combine(errs, doc.Locate(validator.All(config)))
	commands, err = planAlone(s, config, len(errs) > 0)
	later := doc.Locate(err)
	if len(errs) > 0 {
		for _, e := range later {
			e.Message += " (this may follow from another error)"
		}
	}
	errs = Combine(errs, later)
	if len(errs) > 0 {
		return nil, errs
	}
	return commands, nil
}

// planAlone plans a configuration and drops the plan, so no protocol is started.
func planAlone(s *schema.Schema, config *tree.Node, invalid bool) (commands []string, err error) {
	if invalid {
		// Features count on valid data. If one trips, the errors so far are all there is to say.
		defer func() { _ = recover() }()
	}
	r, err := router.New(s, memory.New(memory.Options{}), router.Options{})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	empty := tree.Empty(s.Root())
	if err := r.Start(empty, noLedger{}); err != nil {
		return nil, err
	}
	plan, err := r.Plan(datastore.Change{Old: empty, New: config, Confirmed: true})
	if err != nil {
		return nil, err
	}
	defer func() { err = plan.Abort() }()
	return plan.Preview(), nil
}

type noLedger struct{}

func (noLedger) Load(string) (map[string][]byte, error) { return map[string][]byte{}, nil }
func (noLedger) Write([]datastore.Record) error         { return nil }
func (noLedger) IsNew() bool                            { return true }

// Combine adds to the errors of one stage those that the next found in what was
// left, in the order of their lines. It leaves out those that only repeat the
// first, such as a mandatory leaf that is missing because its value was refused.
func Combine(first, later tree.Errors) tree.Errors {
	all := slices.Clone(first)
	for _, e := range later {
		if !slices.ContainsFunc(first, func(cause *tree.Error) bool { return followsFrom(e, cause) }) {
			all = append(all, e)
		}
	}
	slices.SortStableFunc(all, func(a, b *tree.Error) int { return cmp.Compare(a.Line, b.Line) })
	return all
}

func followsFrom(e, cause *tree.Error) bool {
	damaged := cause.Path
	if n := len(damaged); n > 0 && damaged[n-1].Schema.Kind() == schema.Leaf {
		damaged = damaged[:n-1]
	}
	// At the damaged node or a child of it; or above it, since an entry may have been lost.
	shared := min(len(damaged), len(e.Path))
	if len(e.Path) <= len(damaged)+1 && slices.Equal(damaged[:shared], e.Path[:shared]) &&
		e.AppTag != "instance-required" {
		return true
	}
	return len(e.Path) > 0 && refersInto(e.Path[len(e.Path)-1].Schema, cause)
}

// refersInto reports whether cause may have cost a leafref its target.
func refersInto(leaf *schema.Node, cause *tree.Error) bool {
	if leaf.Type() == nil || leaf.Type().Leafref() == nil {
		return false
	}
	target := leaf.Type().Leafref().Target
	if len(cause.Path) == 0 {
		return cause.Tag == tree.TagUnknownElement || cause.Tag == tree.TagUnknownNamespace
	}
	damaged := cause.Path[len(cause.Path)-1]
	for s := target; s != nil; s = s.Parent() {
		if s == damaged.Schema {
			// An entry that has its key can still be referred to.
			return s != target.Parent() || damaged.Key == ""
		}
	}
	return false
}
