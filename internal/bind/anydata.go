package bind

import (
	"reflect"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// optionalAnydata binds a *string, which is nil only when the node is absent.
func optionalAnydata(s *schema.Node) accessor {
	return accessor{
		decode: func(parent *tree.Node, to reflect.Value) {
			if xml, present := parent.Anydata(s); present {
				*pointer[*string](to) = &xml
			}
		},
		encode: func(parent *tree.Builder, from reflect.Value) {
			if xml := *pointer[*string](from); xml != nil {
				parent.SetAnydata(s, *xml)
			}
		},
	}
}
