package netconf

import (
	"strings"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/document/convert"
	"github.com/srconfd/srconfd/yang/schema"
)

const withDefaultsNamespace = "urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults"

// A parameterReader reads the input of a built-in operation. The codec could,
// were it not that <config> has to stream, filters need the prefixes in scope,
// and clients put parameters in any order and in nearby namespaces.
type parameterReader struct {
	xml    *codec.Reader
	schema *schema.Schema
	r      *request
}

// read reads the children of the current element as those of parent.
func (p parameterReader) read(parent *schema.Node) (*tree.Node, error) {
	b := tree.Build(parent)
	var lists map[*schema.Node][]schema.Value
	for {
		entered, err := p.xml.Next()
		if err != nil || !entered {
			for s, values := range lists {
				b.SetLeafList(s, values)
			}
			return b.Node(), err
		}
		s, err := p.find(parent)
		if err != nil {
			return nil, err
		}
		if err := checkAttributes(p.xml); err != nil {
			return nil, err
		}
		if rival := b.Rival(s); rival != nil {
			return nil, refuseElement(tree.TagBadElement, s.Name(), "<%s> and <%s> exclude each other; give one",
				rival.Name(), s.Name())
		}
		if s.Kind() == schema.LeafList {
			value, err := readValue(p.xml, s)
			if err != nil {
				return nil, err
			}
			if lists == nil {
				lists = map[*schema.Node][]schema.Value{}
			}
			lists[s] = append(lists[s], value)
			b.SetLeafList(s, lists[s][:1]) // so that Rival sees it
			continue
		}
		if b.Has(s) {
			return nil, refuseElement(tree.TagBadElement, s.Name(), "<%s> is given twice", s.Name())
		}
		if err := p.parameter(b, s); err != nil {
			return nil, err
		}
	}
}

func (p parameterReader) parameter(b *tree.Builder, s *schema.Node) (err error) {
	switch {
	case s.Kind() == schema.Container:
		var n *tree.Node
		n, err = p.read(s)
		b.Add(n)
	case s.Kind() == schema.Anydata:
		b.SetAnydata(s, "") // marks it as given; the content goes into the request
		err = p.anydata(s)
	case s.Name() == "xpath-filter":
		bindings := p.xml.Bindings()
		var text string
		text, err = p.xml.Text()
		if err == nil {
			b.Set(s, schema.StringValue(text))
			err = p.xpath(text, bindings)
		}
	default:
		var value schema.Value
		value, err = readValue(p.xml, s)
		b.Set(s, value)
	}
	return err
}

// readValue reads a leaf that is a parameter, and not data.
func readValue(xml *codec.Reader, s *schema.Node) (schema.Value, error) {
	value, err := xml.Value(s)
	for _, e := range tree.AsErrors(err) {
		if len(e.Path) > 0 { // the path would name a node that no datastore has
			return value, refuseElement(e.Tag, s.Name(), "<%s>: %s", s.Name(), e.Message)
		}
	}
	return value, err
}

func (p parameterReader) anydata(s *schema.Node) (err error) {
	switch {
	case s.Name() == "filter":
		err = p.filter()
	case s.Name() == "subtree-filter":
		p.r.filter, err = filter.ReadSubtree(p.schema, p.xml)
	case s.Parent().Kind() == schema.Input:
		// The parameters behind a bad edit are still read, since error-option may be among them.
		p.r.edit, err = p.xml.ReadSavedEdit()
		p.r.editErr = convert.Advise(err)
		return nil
	default: // inside <source>: a whole configuration
		p.r.hasConfig = true
		p.r.config, err = p.xml.ReadSavedConfig()
	}
	return convert.Advise(err)
}

// filter reads the <filter> of RFC 6241, whose attributes may have any prefix.
func (p parameterReader) filter() (err error) {
	var kind, expression string
	selects := false
	for _, a := range p.xml.Attrs() {
		switch a.Name {
		case "type":
			kind = a.Value
		case "select":
			expression, selects = a.Value, a.Value != ""
		}
	}
	badAttribute := func(tag tree.Tag, name, format string, args ...any) error {
		return refuseElement(tag, "filter", format, args...).WithInfo("bad-attribute", name)
	}
	switch {
	case kind != "" && kind != "subtree" && kind != "xpath":
		return badAttribute(tree.TagBadAttribute, "type", "there is no filter type %q; use subtree or xpath", kind)
	case kind == "xpath" && !selects:
		return badAttribute(tree.TagMissingAttribute, "select",
			"an xpath filter needs its expression in the select attribute")
	case kind == "subtree" && selects:
		return badAttribute(tree.TagBadAttribute, "select", `select belongs to a filter with type="xpath"`)
	case !selects:
		p.r.filter, err = filter.ReadSubtree(p.schema, p.xml)
		return err
	}
	if err := p.xpath(expression, p.xml.Bindings()); err != nil {
		return err
	}
	return p.xml.Skip()
}

func (p parameterReader) xpath(expression string, bindings map[string]string) (err error) {
	p.r.filter, err = filter.XPath(p.schema, expression, func(prefix string) (string, bool) {
		uri, ok := bindings[prefix]
		return uri, ok
	})
	return err
}

// find returns the parameter that the current element stands for.
func (p parameterReader) find(parent *schema.Node) (*schema.Node, error) {
	name, space := p.xml.Name(), p.xml.Namespace()
	s := child(parent, name)
	if s == nil {
		return nil, p.unknown(parent, name)
	}
	switch space {
	case s.Module().Namespace(), "", baseNamespace, p.r.operation.Module().Namespace(), withDefaultsNamespace:
		return s, nil
	}
	err := refuseElement(tree.TagUnknownNamespace, name, "<%s> belongs in the namespace %s",
		name, s.Module().Namespace())
	return nil, err.WithInfo("bad-namespace", space)
}

// unknown explains a parameter that the operation does not have.
func (p parameterReader) unknown(parent *schema.Node, name string) error {
	operation := p.r.operation.Name()
	unsupported := func(message string) error {
		return refuseElement(tree.TagOperationNotSupported, name, "%s", message)
	}
	_, notDatastore := datastoreNamed(name)
	switch {
	case name == "config-text":
		return unsupported("configuration as text is not supported; send XML in <config>")
	case name == "url":
		return unsupported("<url> is not supported; send the configuration itself in <config>")
	case parent.Kind() == schema.Input:
		return refuseElement(tree.TagUnknownElement, name, "<%s> has no parameter <%s>; it takes %s",
			operation, name, choices(parent))
	case notDatastore != nil:
		return refuseElement(tree.TagUnknownElement, name, "<%s> cannot hold <%s>; use %s",
			parent.Name(), name, choices(parent))
	case name == "startup" && !hasYANGFeature(p.schema, "startup"):
		return unsupported("there is no startup datastore, since running itself is stored; --distinct-startup adds one")
	case operation == "delete-config":
		return refuseElement(tree.TagInvalidValue, name,
			"%s cannot be deleted; copy an empty <config/> to it instead", name)
	case name == "running":
		return unsupported("running is not writable, because of --candidate-only; edit the candidate and commit")
	case operation == "get-config":
		return refuseElement(tree.TagInvalidValue, name, "<get-config> cannot read %s; use <get-data>", name)
	}
	return refuseElement(tree.TagInvalidValue, name, "%s cannot be the %s of <%s>; use %s",
		name, parent.Name(), operation, choices(parent))
}

// choices lists the children of s for a message.
func choices(s *schema.Node) string {
	var names []string
	for _, c := range s.Children() {
		names = append(names, "<"+c.Name()+">")
	}
	switch last := len(names) - 1; last {
	case -1:
		return "none"
	case 0:
		return names[0]
	default:
		return strings.Join(names[:last], ", ") + " or " + names[last]
	}
}
