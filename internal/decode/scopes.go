package decode

import (
	"slices"

	"github.com/srconfd/srconfd/internal/xmlscan"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Scope gives the namespace of each XML prefix. The empty prefix gives the default namespace.
type Scope map[string]string

// Scopes reads again a file of which [Elements] has returned top. It returns
// the prefixes that the text of each element may use, or nil if the file is JSON.
func Scopes(data []byte, s *schema.Schema, top []*Element) map[*Element]Scope {
	d, err := openFile(data, s)
	if err != nil || d.xml == nil {
		return nil
	}
	remaining, scopes := d.xml.textScopes(), map[*Element]Scope{}
	var assign func([]*Element)
	assign = func(elements []*Element) {
		for _, e := range elements {
			if e.Text != "" && len(remaining) > 0 {
				scopes[e], remaining = remaining[0], remaining[1:]
			}
			assign(e.Children)
		}
	}
	assign(top)
	return scopes
}

// textScopes returns the scope of each element that has text, in the order of the start tags.
func (r *Reader) textScopes() []Scope {
	var (
		scopes   []Scope
		open     []int // indexes into scopes
		bindings []xmlscan.Binding
		scope    = Scope{} // shared until the bindings change
	)
	for {
		switch kind, err := r.token(); {
		case err != nil: // the end, since Elements found no error
			return slices.DeleteFunc(scopes, func(s Scope) bool { return s == nil })
		case kind == xmlscan.Start:
			open, scopes = append(open, len(scopes)), append(scopes, nil)
		case kind == xmlscan.End:
			open = open[:len(open)-1]
		case len(open) > 0 && len(r.scan.TrimmedText()) > 0:
			if !slices.Equal(bindings, r.scan.Bindings()) {
				bindings, scope = slices.Clone(r.scan.Bindings()), r.Bindings()
			}
			scopes[open[len(open)-1]] = scope
		}
	}
}
