package convert

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

const (
	ietfNamespace = "urn:ietf:params:xml:ns:yang:"
	xsiNamespace  = "http://www.w3.org/2001/XMLSchema-instance"
)

// read makes c.root, which holds the document's top-level nodes.
func (c *converter) read(data []byte) error {
	top, err := codec.Elements(data, c.schema)
	if err != nil {
		return err
	}
	c.root = &element{module: noModule}
	c.copyChildren(c.root, c.schema.Root(), top, "")
	c.checkTop()
	return c.errs.Err()
}

// copyChildren copies what was configured. node is what parent stands for, or nil in
// a model that is not served, and inherited is its origin.
func (c *converter) copyChildren(parent *element, node *schema.Node, children []*codec.Element, inherited string) {
	for _, from := range children {
		e := &element{name: from.Name, line: from.Line, text: from.Text, scope: from.Scope}
		e.module = c.moduleOf(from.Namespace)
		if from.Scope == nil && c.schema.ModuleByNamespace(from.Namespace) == nil {
			e.module = from.Namespace // JSON has given the module's name
		}
		var n *schema.Node
		if node != nil {
			n = c.find(node, e)
		}
		if e.name == "vrf-root" {
			n = c.schema.Root()
		}
		if isLearned(from, n, inherited) {
			c.skipState(e)
			continue
		}
		for _, a := range from.Attrs {
			c.attribute(e, a)
		}
		parent.adopt(e)
		c.copyChildren(e, n, from.Children, cmp.Or(origin(from), inherited))
	}
}

// moduleOf returns the value of element.module for an XML namespace.
func (c *converter) moduleOf(namespace string) string {
	if m := c.schema.ModuleByNamespace(namespace); m != nil {
		return m.Name()
	}
	name, standard := strings.CutPrefix(namespace, ietfNamespace)
	if namespace == "" || standard && name != "" && c.schema.Module(name) == nil {
		return name
	}
	return "{" + namespace + "}"
}

// origin returns the name of an element's origin (RFC 8342), or "" if it is inherited.
func origin(e *codec.Element) string {
	for _, a := range e.Attrs {
		if a.Name == "origin" && a.Namespace == codec.OriginNamespace {
			return strings.TrimSpace(a.Value[strings.IndexByte(a.Value, ':')+1:])
		}
	}
	return ""
}

// isLearned reports whether a saved reply says that nothing in e was configured.
func isLearned(e *codec.Element, n *schema.Node, inherited string) bool {
	name := origin(e)
	if name == "" && !isRequired(e, n) {
		name = inherited
	}
	return slices.Contains([]string{"learned", "system", "dynamic", "default"}, name) && !holdsIntended(e)
}

// convertedKeys holds the keys and mandatory leaves of the models that are converted.
var convertedKeys = []string{
	"name", "name-ref", "index", "id", "type", "headend", "color", "endpoint", "protocol-origin", "originator-asn",
	"originator-node-address", "discriminator", "function", "end-behavior-type",
}

// isRequired reports whether e is a leaf that its entry cannot stay without. n is its node, if it has one here.
func isRequired(e *codec.Element, n *schema.Node) bool {
	switch {
	case len(e.Children) > 0:
		return false
	case n == nil:
		return slices.Contains(convertedKeys, e.Name)
	}
	return n.IsKey() || n.Mandatory() || n.Name() == "prefix-length" // which a mandatory choice holds
}

func holdsIntended(e *codec.Element) bool {
	return origin(e) == "intended" || slices.ContainsFunc(e.Children, holdsIntended)
}

func (c *converter) attribute(e *element, a codec.Attr) {
	value := strings.TrimSpace(a.Value)
	editing := a.Namespace == "" || a.Namespace == codec.BaseNamespace || a.Namespace == tree.YANGNamespace
	switch operation := editing && a.Name == "operation"; {
	case a.Namespace == codec.OriginNamespace, a.Namespace == codec.DefaultsNamespace, a.Namespace == xsiNamespace:
	case operation && value == "merge":
	case operation && (value == "replace" || value == "create"):
		c.losses = append(c.losses, loss{
			line: e.line,
			problem: fmt.Sprintf("operation=%q on %q cannot be kept, as the result is a configuration",
				value, e.name),
			attribute: true,
		})
	case operation, editing && a.Name == "insert":
		c.errs = append(c.errs, malformed(e.line,
			"%s=%.40q makes this an edit; convert the configuration that results from it", a.Name, a.Value))
	default:
		e.refuse("the attribute %.80q on %.80q has no equivalent here", a.Name, e.name)
	}
}

// checkTop explains a file that is not a configuration from its top.
func (c *converter) checkTop() {
	if len(c.root.children) == 0 || slices.ContainsFunc(c.root.children, func(e *element) bool {
		return c.find(c.schema.Root(), e) != nil || e.is(instanceModule, "network-instances")
	}) {
		return
	}
	first := c.root.children[0]
	refuse := func(format string, args ...any) { c.errs = append(c.errs, malformed(first.line, format, args...)) }
	switch ours := codec.ChildByName(c.schema.Root(), first.name); {
	case first.name == "rpc-error":
		refuse("this is a saved reply that holds an rpc-error, not data")
	case first.name == "rpc", ours != nil && !ours.Kind().IsData():
		refuse("this is a request; convert only its <config>")
	case adviceOnModule(first.module) != "": // a loss says it better
	case ours != nil:
		refuse("%q is in %.200q; ours belongs to %s, whose namespace is %s",
			first.name, strings.Trim(first.module, "{}"), ours.Module().Name(), ours.Module().Namespace())
	case first.module == "" || c.schema.Module(first.module) != nil || sourceOf(first.module) != nil:
		refuse("%.80q is not top-level configuration; give the document from its top, such as routing", first.name)
	}
}

// prefixes holds those that the converted modules give themselves.
var prefixes = map[string]string{policyTypesModule: "sr-policy-types"}

// names reports whether a prefix in e's text stands for a module. One that is not
// declared may be the module's name or own prefix, since XML libraries drop
// declarations that only a value uses.
func (c *converter) names(e *element, prefix, module string) bool {
	if namespace := e.scope[prefix]; namespace != "" {
		return c.moduleOf(namespace) == module
	}
	if m := c.schema.Module(module); m != nil && prefix == m.Prefix() {
		return true
	}
	return prefix == module || prefix != "" && prefix == prefixes[module]
}

// identity returns the name of the identity in e if that is of the module, and otherwise "".
func (c *converter) identity(e *element, module string) string {
	if e == nil {
		return ""
	}
	prefix, name, qualified := strings.Cut(e.text, ":")
	switch {
	case qualified && c.names(e, prefix, module):
		return name
	case qualified:
		return ""
	}
	// A bare name is found by itself, unless the default namespace gives it to a module that we do not know.
	inherited := c.moduleOf(e.scope[""])
	if inherited == "" || inherited == module || c.schema.Module(inherited) != nil || sourceOf(inherited) != nil {
		return e.text
	}
	return ""
}

// sourceOf returns the converted model that has the module, or nil.
func sourceOf(module string) *source {
	for _, s := range []*source{instanceSource, policySource, staticSource} {
		if s.module == module {
			return s
		}
	}
	return nil
}
