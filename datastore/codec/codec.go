// Package codec reads and writes data trees as XML (RFC 7950) and as JSON
// (RFC 7951), driven by the schema alone.
//
// [ReadXML] and [ReadJSON] read what a program has written. [ReadFile] and [Parse]
// take a configuration as people save it, and keep its operations and line numbers.
// All report what is wrong with the data as [tree.Error] values, which
// [tree.AsErrors] lists. They check values and shape, but no constraints.
//
// The writers stream, and give the same bytes for the same tree.
package codec

import (
	"cmp"
	"io"

	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// ReadOptions adjusts what is read. The zero value reads a whole configuration.
type ReadOptions struct {
	// Parent is the node whose children are read: a container, a list, an input,
	// an output or a notification. Nil means the root.
	Parent *schema.Node
	// State accepts state data and annotations, which are otherwise refused. XML's
	// origins are kept. The body of an operation or a notification does not need it.
	State bool
}

func (o ReadOptions) resolve(s *schema.Schema) (*schema.Node, decode.Content) {
	content := decode.Config
	if o.State {
		content = decode.ConfigAndState
	}
	return cmp.Or(o.Parent, s.Root()), content
}

// ReadXML reads any number of elements in UTF-8, as [WriteXML] writes them.
func ReadXML(r io.Reader, s *schema.Schema, options ReadOptions) (*tree.Node, error) {
	return decode.NewReader(r, s).ReadData(options.resolve(s))
}

// ReadJSON reads one object in UTF-8, as [WriteJSON] writes it.
func ReadJSON(r io.Reader, s *schema.Schema, options ReadOptions) (*tree.Node, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	parent, content := options.resolve(s)
	return decode.JSON(data, s, parent, content)
}
