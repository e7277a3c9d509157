package netconf

import (
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
)

// The attributes in these namespaces, such as xml:lang and xsi:schemaLocation, are
// about the document and ask nothing of the server.
const (
	xmlNamespace = "http://www.w3.org/XML/1998/namespace"
	xsiNamespace = "http://www.w3.org/2001/XMLSchema-instance"
)

// checkAttributes refuses an attribute on the operation or parameter just entered,
// since whoever sent it expects it to have an effect.
func checkAttributes(xml *codec.Reader) error {
	for _, a := range xml.Attrs() {
		element := xml.Name()
		switch {
		case a.Namespace == xmlNamespace, a.Namespace == xsiNamespace:
		case element == "filter" && (a.Name == "type" || a.Name == "select"):
		case element == "subtree-filter" && a.Name == "type" && a.Value == "subtree": // carried over from <filter>
		case element == "config" && a.Name == "operation":
			return unknownAttribute(element, a.Name, "put it on the data, or use default-operation")
		default:
			return unknownAttribute(element, a.Name, "leave it out")
		}
	}
	return nil
}

func unknownAttribute(element, name, remedy string) error {
	return refuse(tree.TagUnknownAttribute, "<%s> takes no attribute %.80q; %s", element, name, remedy).
		WithInfo("bad-attribute", name).WithInfo("bad-element", element)
}
