package codec

import (
	"cmp"
	"io"

	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/internal/xmltext"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// WriteXML writes the children of n, each on lines of its own and with its
// namespace declared. An absent or empty node writes nothing.
func WriteXML(w io.Writer, n *tree.Node, options WriteOptions) error {
	x := xmlWriter{output{WriteOptions: options, w: w, outer: n.Origin()}}
	return x.run(func() {
		if top := (scope{depth: options.Depth}); options.Self && n != nil && n.Schema().Parent() != nil {
			x.element(n, top)
		} else {
			x.members(n, top)
		}
	})
}

// WriteXMLMember writes one child of n, of any kind, as [WriteXML] does.
func WriteXMLMember(w io.Writer, n *tree.Node, s *schema.Node, options WriteOptions) error {
	x := xmlWriter{output{WriteOptions: options, w: w, outer: n.Origin()}}
	return x.run(func() { x.member(n, s, scope{depth: options.Depth}) })
}

type xmlWriter struct{ output }

func (x *xmlWriter) members(n *tree.Node, in scope) {
	for s := range n.Members() {
		x.member(n, s, in)
	}
}

func (x *xmlWriter) member(n *tree.Node, s *schema.Node, in scope) {
	switch s.Kind() {
	case schema.Leaf:
		if value := n.Leaf(s); !value.IsZero() {
			x.leaf(n, s, value, in)
		}
	case schema.LeafList:
		for _, value := range n.LeafList(s) {
			x.leaf(n, s, value, in)
		}
	case schema.Anydata:
		if xml, ok := n.Anydata(s); ok {
			x.open(s, x.annotated(s, n.LeafOrigin(s), in.origin), in)
			x.content(xmltext.AppendFragment, xml)
			x.close(s)
		}
	case schema.List:
		x.list(n.List(s), in)
	default:
		if child := n.Child(s); child != nil {
			x.element(child, in)
		}
	}
}

func (x *xmlWriter) list(list tree.List, in scope) {
	for entry := range list.All() {
		x.element(entry, in)
		if x.err != nil {
			return
		}
	}
}

func (x *xmlWriter) element(n *tree.Node, in scope) {
	s, start, items := n.Schema(), len(x.buf), x.items
	origin := x.annotated(s, n.Origin(), in.origin)
	x.open(s, origin, in)
	x.put(">\n")
	x.members(n, scope{in.depth + 1, s.Module(), cmp.Or(origin, in.origin)})
	switch {
	case x.items > items:
		x.indent(in.depth)
		x.close(s)
	case standsAlone(n):
		x.buf = append(x.buf[:len(x.buf)-2], "/>\n"...)
		x.keep()
	default:
		x.buf = x.buf[:start]
	}
}

func (x *xmlWriter) leaf(parent *tree.Node, s *schema.Node, value schema.Value, in scope) {
	origin, isDefault := x.leafMarks(parent, s, in.origin)
	x.open(s, origin, in)
	if isDefault {
		x.put(` xmlns:wd="` + decode.DefaultsNamespace + `" wd:default="true"`)
	}
	switch kind := value.Kind(); {
	case kind == schema.KindEmpty:
		x.put("/>\n")
		x.keep()
		return
	case kind == schema.KindIdentity:
		x.identity(s, value.Identity())
	case kind <= schema.KindPrefix && value.Zone() == "": // nothing in these needs escaping
		x.buf = value.Append(append(x.buf, '>'))
	case s.Type().IsPath(value):
		text, modules := s.Type().XMLPath(value)
		for _, m := range modules {
			x.declare(m.Name(), m)
		}
		x.content(xmltext.AppendValue, text)
	default:
		x.content(xmltext.AppendValue, value.String())
	}
	x.close(s)
}

// content ends a start tag, and writes text by one of the functions of xmltext.
func (x *xmlWriter) content(escape func([]byte, string) []byte, text string) {
	x.put(">")
	start := len(x.buf)
	x.buf = escape(x.buf, text)
	if x.Readable {
		x.buf = append(x.buf[:start], xmltext.Readable(x.buf[start:])...)
	}
}

// identity leaves out the prefix within the leaf's own module, since lxml drops
// a second declaration of a namespace and so would break saved output.
func (x *xmlWriter) identity(leaf *schema.Node, id *schema.Identity) {
	m := id.Module()
	if m == leaf.Module() {
		x.put(">")
		x.put(id.Name())
		return
	}
	prefix := m.Prefix()
	if prefix == "or" || prefix == "wd" { // taken by our attributes
		prefix = m.Name()
	}
	x.declare(prefix, m)
	x.put(">")
	x.put(prefix)
	x.put(":")
	x.put(id.Name())
}

func (x *xmlWriter) declare(prefix string, m *schema.Module) {
	x.put(" xmlns")
	if prefix != "" {
		x.put(":")
		x.put(prefix)
	}
	x.put(`="`)
	x.namespace(m.Namespace())
	x.put(`"`)
}

// namespace copies a URI, in which only a few signs could need escaping.
func (x *xmlWriter) namespace(uri string) {
	for i := range len(uri) {
		if c := uri[i]; c <= '&' || c == '<' || c == '>' || c > '~' {
			x.buf = xmltext.AppendAttrValue(x.buf, uri)
			return
		}
	}
	x.put(uri)
}

// open writes a start tag without its closing bracket.
func (x *xmlWriter) open(s *schema.Node, origin tree.Origin, in scope) {
	x.indent(in.depth)
	x.put("<")
	x.put(s.Name())
	if s.Module() != in.module {
		x.declare("", s.Module())
	}
	if origin == tree.Inherited {
		return
	}
	if in.origin == tree.Inherited {
		x.put(` xmlns:or="` + decode.OriginNamespace + `"`)
	}
	x.put(` or:origin="or:`)
	x.put(origin.String())
	x.put(`"`)
}

func (x *xmlWriter) close(s *schema.Node) {
	x.put("</")
	x.put(s.Name())
	x.put(">\n")
	x.keep()
}
