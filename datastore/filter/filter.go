// Package filter selects parts of a data tree for a reply: by subtree filter
// (RFC 6241 §6), by XPath (§8.9), and by RFC 8526's config-filter, origin
// filters and max-depth.
//
// Filters read only what they need. An entry given by its keys is looked up,
// a container that is not selected is never computed, and what is selected
// whole is shared with the input. To let a filter see defaults, apply
// [tree.WithDefaults] first.
package filter

import (
	"github.com/srconfd/srconfd/datastore/internal/xpath"
	"github.com/srconfd/srconfd/datastore/tree"
)

// A Filter selects nodes. The zero Filter selects all of them. It is immutable
// and safe for concurrent use.
type Filter struct {
	subtree []*pattern // not nil for a subtree filter, even an empty one
	query   *xpath.Expr
	sieve   sieve
}

// WithConfig returns f narrowed to configuration, or else to state.
func (f Filter) WithConfig(config bool) Filter {
	f.sieve.noConfig, f.sieve.noState = !config, config
	return f
}

// WithOrigins returns f narrowed to configuration that has one of the origins,
// or, if negated, none of them. State has no origin and is not affected.
func (f Filter) WithOrigins(origins []tree.Origin, negated bool) Filter {
	var listed originSet
	for _, o := range origins {
		listed |= 1 << o
	}
	f.sieve.unwanted = ^listed
	if negated {
		f.sieve.unwanted = listed
	}
	return f
}

// WithMaxDepth returns f narrowed to that many levels of each selected node, of
// which the node itself is the first. List entries keep their keys. Zero means
// no limit.
func (f Filter) WithMaxDepth(levels int) Filter {
	f.sieve.depth = levels
	return f
}

// Apply returns the selected nodes of root, with their ancestors and the keys
// of those. The result may be lazy, and is never nil unless there is an error.
func (f Filter) Apply(root *tree.Node) (*tree.Node, error) {
	var selected *tree.Node
	switch {
	case f.query != nil:
		var err error
		selected, err = f.applyQuery(root)
		if err != nil {
			return nil, err
		}
	case f.subtree != nil:
		selected = f.sieve.match(root, tree.Intended, f.subtree)
	default:
		selected = f.sieve.whole(root, tree.Intended, f.sieve.depth)
	}
	if selected == nil {
		return tree.Empty(root.Schema()), nil
	}
	return selected, nil
}

// Matches reports whether f selects anything of root, which is how an event is
// filtered (RFC 5277 §3.6). Here an XPath filter may be any condition.
func (f Filter) Matches(root *tree.Node) (bool, error) {
	if f.query != nil {
		holds, err := xpath.NewEvaluator(xpath.View{}).Bool(f.query, xpath.Root(root))
		return holds && err == nil, queryError(err)
	}
	selected, err := f.Apply(root)
	return !selected.IsEmpty(), err
}
