package codec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/internal/lib/xmlscan"
	"github.com/srconfd/srconfd/yang/schema"
)

// An opaque is an element inside anydata. With no schema to go by, its values
// become strings, and only repeated elements become arrays.
type opaque struct {
	space, name, text string
	children          []*opaque
}

func (j *jsonWriter) anydata(xml string, s *schema.Node, in *jsonScope) {
	var scan xmlscan.Scanner
	scan.Reset(strings.NewReader("<anydata>" + xml + "</anydata>"))
	for open := []*opaque{{}}; len(open) > 1 || open[0].children == nil; {
		kind, err := scan.Next()
		switch top := open[len(open)-1]; {
		case err != nil:
			j.err = fmt.Errorf("anydata %s: %w", s.Path(), err)
			return
		case kind == xmlscan.Start:
			child := &opaque{space: scan.Space(), name: string(scan.Local())}
			top.children, open = append(top.children, child), append(open, child)
		case kind == xmlscan.Text:
			top.text += string(scan.Text())
		default:
			open = open[:len(open)-1]
			if len(open) == 1 {
				j.opaque(top, moduleNames(s), in, true)
			}
		}
	}
}

func (j *jsonWriter) opaque(e *opaque, modules map[string]string, in *jsonScope, outermost bool) {
	if e.children == nil && (!outermost || e.text != "") {
		j.quoted(e.text)
		return
	}
	var names []string
	groups := map[string][]*opaque{}
	for _, child := range e.children {
		name := child.name
		if module := modules[child.space]; module != "" && child.space != e.space {
			name = module + ":" + name
		}
		groups[name] = append(groups[name], child)
		if len(groups[name]) == 1 {
			names = append(names, name)
		}
	}
	object := in.inner()
	j.put("{")
	for _, name := range names {
		j.item(&object)
		j.quoted(name)
		j.put(": ")
		if len(groups[name]) == 1 {
			j.opaque(groups[name][0], modules, &object, false)
			continue
		}
		array := object.inner()
		j.put("[")
		for _, child := range groups[name] {
			j.item(&array)
			j.opaque(child, modules, &array, false)
		}
		j.end("]", array)
	}
	j.end("}", object)
}

// moduleNames maps namespaces to the modules that have nodes in s's schema.
func moduleNames(s *schema.Node) map[string]string {
	for s.Parent() != nil {
		s = s.Parent()
	}
	names := map[string]string{}
	for pending := slices.Clone(s.Children()); len(pending) > 0; {
		s, pending = pending[0], pending[1:]
		names[s.Module().Namespace()] = s.Module().Name()
		pending = append(pending, s.Children()...)
	}
	return names
}
