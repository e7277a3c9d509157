package codec

import (
	"cmp"
	"io"
	"sync"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// WriteOptions adjusts what is written. For the with-defaults modes of RFC 6243,
// write the tree itself (explicit), [tree.WithoutDefaults] of it (trim), or
// [tree.WithDefaults] of it (report-all, and with TagDefaults report-all-tagged).
type WriteOptions struct {
	// Depth is the level of indentation to start at.
	Depth int
	// Self writes the node itself around its children. The root has no name,
	// so only its children are ever written.
	Self bool
	// Origin annotates configuration with where it came from (RFC 8342).
	Origin bool
	// TagDefaults marks the defaults that [tree.WithDefaults] filled in.
	TagDefaults bool
	// Readable writes for people and their terminals: every visible character as
	// UTF-8, and control and formatting characters escaped. Without it XML is all
	// ASCII, which some NETCONF clients need, and JSON escapes only what it must.
	Readable bool
}

const flushSize = 32 << 10

var buffers = sync.Pool{New: func() any { return new(make([]byte, 0, flushSize+flushSize/8)) }}

// output is what the XML and the JSON writer share.
//
// Whether a lazy container holds anything shows only in writing it. So it is
// opened in the buffer and taken back if nothing follows, and the buffer is
// flushed only after something that stays.
type output struct {
	WriteOptions
	w     io.Writer
	outer tree.Origin // of the node whose children are written
	buf   []byte
	items int // how many things have been written that stay
	err   error
}

func (o *output) run(write func()) error {
	pooled, _ := buffers.Get().(*[]byte)
	defer buffers.Put(pooled)
	o.buf = (*pooled)[:0]
	write()
	o.flush()
	return o.err
}

func (o *output) flush() {
	if o.err == nil && len(o.buf) > 0 {
		_, o.err = o.w.Write(o.buf)
	}
	o.buf = o.buf[:0]
}

func (o *output) keep() {
	o.items++
	if len(o.buf) >= flushSize {
		o.flush()
	}
}

func (o *output) put(text string) { o.buf = append(o.buf, text...) }

func (o *output) indent(depth int) {
	const spaces = "                                "
	for n := 2 * depth; n > 0; n -= len(spaces) {
		o.put(spaces[:min(n, len(spaces))])
	}
}

// annotated returns the origin to write for a node of schema s that was given
// own, or Inherited if it goes without saying.
func (o *output) annotated(s *schema.Node, own, parent tree.Origin) tree.Origin {
	own = cmp.Or(own, parent, o.outer, tree.Intended)
	if !o.Origin || !s.Config() || own == parent {
		return tree.Inherited
	}
	return own
}

// leafMarks returns the annotations of an inline child of n.
func (o *output) leafMarks(n *tree.Node, s *schema.Node, parent tree.Origin) (origin tree.Origin, isDefault bool) {
	if !o.Origin && !o.TagDefaults {
		return tree.Inherited, false
	}
	own := n.LeafOrigin(s)
	return o.annotated(s, own, parent), o.TagDefaults && own == tree.Default && n.IsDefault(s)
}

// standsAlone reports whether n is written even with nothing in it.
func standsAlone(n *tree.Node) bool {
	return n.Schema().Kind() != schema.Container || n.Schema().Presence() || n.IsStub()
}

// A scope is what an element inherits.
type scope struct {
	depth  int
	module *schema.Module // nil at the top
	origin tree.Origin
}
