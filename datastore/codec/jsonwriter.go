package codec

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// WriteJSON writes the children of n as one indented RFC 7951 object, with
// origins and tagged defaults as RFC 7952 annotations.
func WriteJSON(w io.Writer, n *tree.Node, options WriteOptions) error {
	j := jsonWriter{output{WriteOptions: options, w: w, outer: n.Origin()}}
	return j.run(func() {
		top := jsonScope{scope: scope{depth: options.Depth + 1}}
		j.put("{")
		switch s := n.Schema(); {
		case !options.Self || s == nil || s.Parent() == nil:
			j.members(n, &top)
		case s.Kind() == schema.List:
			j.list(s, slices.Values([]*tree.Node{n}), &top)
		default:
			j.container(n, &top)
		}
		j.end("}", top)
		j.put("\n")
	})
}

type jsonWriter struct{ output }

// A jsonScope is an open object or array.
type jsonScope struct {
	scope
	filled bool
}

func (in *jsonScope) inner() jsonScope {
	return jsonScope{scope: scope{in.depth + 1, in.module, in.origin}}
}

func (j *jsonWriter) item(in *jsonScope) {
	if in.filled {
		j.put(",")
	}
	in.filled = true
	j.put("\n")
	j.indent(in.depth)
}

func (j *jsonWriter) end(bracket string, in jsonScope) {
	if in.filled {
		j.put("\n")
		j.indent(in.depth - 1)
	}
	j.put(bracket)
	j.keep()
}

func (j *jsonWriter) name(mark string, s *schema.Node, in *jsonScope) {
	j.item(in)
	j.put(`"`)
	j.put(mark)
	if s.Module() != in.module {
		j.put(s.Module().Name())
		j.put(":")
	}
	j.put(s.Name())
	j.put(`": `)
}

func (j *jsonWriter) members(n *tree.Node, in *jsonScope) {
	for s := range n.Members() {
		switch s.Kind() {
		case schema.Leaf, schema.LeafList:
			j.leaf(n, s, in)
		case schema.Anydata:
			xml, _ := n.Anydata(s)
			j.name("", s, in)
			j.anydata(xml, s, in)
			j.keep()
		case schema.List:
			j.list(s, n.List(s).All(), in)
		default:
			if child := n.Child(s); child != nil {
				j.container(child, in)
			}
		}
	}
}

func (j *jsonWriter) container(n *tree.Node, in *jsonScope) {
	start, filled := len(j.buf), in.filled
	j.name("", n.Schema(), in)
	if !j.object(n, in) {
		j.buf, in.filled = j.buf[:start], filled
	}
}

func (j *jsonWriter) list(s *schema.Node, entries iter.Seq[*tree.Node], in *jsonScope) {
	array := in.inner()
	for entry := range entries {
		if !array.filled {
			j.name("", s, in)
			j.put("[")
		}
		j.item(&array)
		j.object(entry, &array)
		if j.err != nil {
			return
		}
	}
	if array.filled {
		j.end("]", array)
	}
}

// object reports whether n is to stay in the output.
func (j *jsonWriter) object(n *tree.Node, in *jsonScope) bool {
	origin, items := j.annotated(n.Schema(), n.Origin(), in.origin), j.items
	object := jsonScope{scope: scope{in.depth + 1, n.Schema().Module(), cmp.Or(origin, in.origin)}}
	j.put("{")
	if origin != tree.Inherited {
		j.item(&object)
		j.put(`"@": ` + annotations(origin, false))
	}
	j.members(n, &object)
	if j.items == items && !standsAlone(n) {
		return false
	}
	j.end("}", object)
	return true
}

func (j *jsonWriter) leaf(n *tree.Node, s *schema.Node, in *jsonScope) {
	j.name("", s, in)
	marks := annotations(j.leafMarks(n, s, in.origin))
	if s.Kind() == schema.Leaf {
		j.value(s, n.Leaf(s))
	} else {
		array, values := in.inner(), n.LeafList(s)
		j.put("[")
		for _, value := range values {
			j.item(&array)
			j.value(s, value)
		}
		j.end("]", array)
		if marks != "" {
			marks = "[" + strings.Repeat(marks+", ", len(values)-1) + marks + "]"
		}
	}
	if marks != "" {
		j.name("@", s, in)
		j.put(marks)
	}
	j.keep()
}

func annotations(origin tree.Origin, isDefault bool) string {
	var members []string
	if origin != tree.Inherited {
		members = append(members, `"ietf-origin:origin": "ietf-origin:`+origin.String()+`"`)
	}
	if isDefault {
		members = append(members, `"ietf-netconf-with-defaults:default": true`)
	}
	if members == nil {
		return ""
	}
	return "{" + strings.Join(members, ", ") + "}"
}

func (j *jsonWriter) value(s *schema.Node, value schema.Value) {
	switch kind := value.Kind(); {
	case kind == schema.KindEmpty:
		j.put("[null]")
	case kind == schema.KindBool || kind == schema.KindInteger && !isWide(s.Type(), value):
		j.buf = value.Append(j.buf)
	default:
		j.quoted(value.String())
	}
}

// isWide reports whether an integer is written as a string (RFC 7951, section 6.1).
func isWide(t *schema.Type, value schema.Value) bool {
	if member := t.Member(value); member != nil {
		t = member
	}
	return t.Base() == schema.Int64 || t.Base() == schema.Uint64
}

func (j *jsonWriter) quoted(text string) {
	j.put(`"`)
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			j.buf = append(j.buf, '\\', byte(r))
		case r == '\n':
			j.put(`\n`)
		case r < ' ' || j.Readable && !unicode.IsGraphic(r):
			for _, unit := range utf16.AppendRune(nil, r) {
				j.buf = fmt.Appendf(j.buf, `\u%04x`, unit)
			}
		default:
			j.buf = utf8.AppendRune(j.buf, r)
		}
	}
	j.put(`"`)
}
