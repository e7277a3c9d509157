package filter

import (
	"errors"
	"strings"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// maxElements bounds the size of a subtree filter, which is held in memory.
const maxElements = 200_000

// ErrText is the cause of refusing a subtree filter that holds text, which may be meant as XPath.
var ErrText = errors.New("a subtree filter holds elements, not text")

// ReadSubtree reads and compiles the filter element that r has just entered, up to its end.
func ReadSubtree(s *schema.Schema, r *codec.Reader) (Filter, error) {
	depth := r.Depth()
	reader := elementReader{Reader: r, schema: s}
	top, err := reader.element()
	if err != nil {
		_ = r.SkipTo(depth - 1) // a failure is final, so the caller's next read reports it
		return Filter{}, err
	}
	if strings.Trim(top.text, whitespace) != "" {
		return Filter{}, tree.Errorf(tree.TagInvalidValue, nil, "%w", ErrText)
	}
	return compileSubtree(s, top.children)
}

type elementReader struct {
	// Named by its own package, so that Bindings is inlined and its map stays on the stack.
	*decode.Reader

	schema *schema.Schema
	count  int
}

// element reads the element just entered.
func (r *elementReader) element() (element, error) {
	r.count++
	if r.count > maxElements {
		return element{}, tree.Errorf(tree.TagTooBig, nil,
			"the filter has more than %d elements; split the request", maxElements)
	}
	e := element{namespace: r.Namespace(), name: r.Name(), hasAttributes: len(r.Attrs()) > 0}
	bindings := r.Bindings()
	text, entered, err := r.TextOrChild()
	e.text = text
	if !entered && text != "" {
		e.prefixes = make(map[string]*schema.Module)
		for prefix, namespace := range bindings {
			if prefix == "" || strings.Contains(text, prefix+":") {
				e.prefixes[prefix] = r.schema.Binding(namespace)
			}
		}
	}
	for ; entered && err == nil; entered, err = r.Next() {
		child, err := r.element()
		if err != nil {
			return e, err
		}
		e.children = append(e.children, child)
	}
	return e, err
}
