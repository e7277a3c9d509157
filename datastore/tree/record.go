package tree

import (
	"encoding/binary"

	"github.com/srconfd/srconfd/yang/schema"
)

// anydataMark starts anydata's content, so that a record is never empty.
const anydataMark = "x"

// A record is a leaf, a leaf-list or anydata inside its parent. It is stored as
// the child's index and the data's length, both varints, the origin, and the
// data: packed values, one after another.
type record struct {
	index  int
	origin Origin
	data   string
}

func isInline(s *schema.Node) bool {
	kind := s.Kind()
	return kind == schema.Leaf || kind == schema.LeafList || kind == schema.Anydata
}

func appendRecord(dst []byte, r record) []byte {
	dst = binary.AppendUvarint(dst, uint64(r.index))
	dst = binary.AppendUvarint(dst, uint64(len(r.data)))
	return append(append(dst, byte(r.origin)), r.data...)
}

func nextRecord(s string) (r record, rest string) {
	var size int
	r.index, s = uvarint(s)
	size, s = uvarint(s)
	r.origin, r.data = Origin(s[0]), s[1:1+size]
	return r, s[1+size:]
}

func uvarint(s string) (value int, rest string) {
	for i := 0; ; i++ {
		value |= int(s[i]&0x7f) << (7 * i)
		if s[i] < 0x80 {
			return value, s[i+1:]
		}
	}
}

// record finds an inline child. Its data is empty if the child is absent.
func (n *Node) record(s *schema.Node) record {
	n = n.force()
	if n == nil {
		return record{}
	}
	mustBeChild(n.schema, s)
	index := s.Index()
	if keys := n.schema.Keys(); index < len(keys) {
		if n.keyLen == 0 {
			return record{}
		}
		rest := n.leaves[:n.keyLen]
		for range index {
			rest = rest[schema.PackedLen(rest):]
		}
		return record{index: index, data: rest[:schema.PackedLen(rest)]}
	}
	for rest := n.leaves[n.keyLen:]; rest != ""; {
		var r record
		r, rest = nextRecord(rest)
		if r.index == index {
			return r
		} else if r.index > index {
			break
		}
	}
	return record{}
}

// A recordScan reads all inline children of a node in one pass.
type recordScan struct {
	node *Node
	rest string
}

// scanRecords must not be called on a lazy node.
func (n *Node) scanRecords() recordScan {
	if n == nil {
		return recordScan{}
	}
	return recordScan{n, n.leaves[n.keyLen:]}
}

// next returns the data of s. It must be asked for each inline child, in schema order.
func (c *recordScan) next(s *schema.Node) string {
	if s.IsKey() {
		return c.node.record(s).data
	}
	if c.rest != "" {
		if r, rest := nextRecord(c.rest); r.index == s.Index() {
			c.rest = rest
			return r.data
		}
	}
	return ""
}
