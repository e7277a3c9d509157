package xmltext

import (
	"slices"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A binding declares a prefix.
type binding struct{ prefix, namespace string }

// formatPath returns path as XPath, not yet escaped, and the prefixes it uses.
func formatPath(path tree.Path) (text string, bindings []binding) {
	bind := func(prefix string, m *schema.Module) string {
		for {
			i := slices.IndexFunc(bindings, func(b binding) bool { return b.prefix == prefix })
			if i < 0 {
				bindings = append(bindings, binding{prefix, m.Namespace()})
			}
			if i < 0 || bindings[i].namespace == m.Namespace() {
				return prefix + ":"
			}
			prefix += "_" // two modules may choose the same prefix
		}
	}
	text = path.Format(func(s *schema.Node) string {
		return bind(s.Module().Prefix(), s.Module()) + s.Name()
	}, func(leaf *schema.Node, value schema.Value) string {
		if id := value.Identity(); id != nil {
			return bind(id.Module().Prefix(), id.Module()) + id.Name()
		}
		if !leaf.Type().IsPath(value) {
			return value.String()
		}
		inner, modules := leaf.Type().XMLPath(value)
		for _, m := range modules {
			bind(m.Name(), m)
		}
		return inner
	})
	return text, bindings
}

// AppendPath appends an element, such as error-path, that holds path and
// declares its prefixes. namespace is its own, or "" to inherit one.
func AppendPath(dst []byte, name, namespace string, path tree.Path) []byte {
	text, bindings := formatPath(path)
	dst = append(append(dst, '<'), name...)
	if namespace != "" {
		dst = AppendAttr(dst, "xmlns", namespace)
	}
	for _, b := range bindings {
		dst = AppendAttr(dst, "xmlns:"+b.prefix, b.namespace)
	}
	return append(AppendText(append(dst, '>'), text), "</"+name+">"...)
}
