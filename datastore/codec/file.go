package codec

import (
	"cmp"
	"os"
	"sync"

	"github.com/srconfd/srconfd/datastore/internal/decode"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Document is a configuration file that has been read.
type Document struct {
	// Edit is the content, with any operations that an XML file gives.
	Edit *tree.Edit
	// lines reads the text again, so that only errors pay for line numbers.
	lines func() func(tree.Path) int
}

// ReadFile reads a configuration file; see [Parse].
func ReadFile(name string, s *schema.Schema) (*Document, error) {
	data, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	return Parse(data, s)
}

// Parse reads configuration as people save it: XML or JSON; in UTF-8, UTF-16 or
// the encoding that an XML declaration names; with one or several top-level
// nodes, bare or inside config, data or a saved rpc-reply.
//
// White space around an XML value is dropped even from a string, unless it is
// written as a character reference or in CDATA. Errors are [tree.Errors] with
// line numbers. The document keeps data, which must not be changed.
func Parse(data []byte, s *schema.Schema) (*Document, error) {
	doc, err := ParsePartly(data, s)
	if err != nil {
		return nil, err
	}
	return doc, nil
}

// ParsePartly is [Parse] for finding as many errors as possible. If only some
// nodes are wrong, it returns their errors together with a document of the rest.
func ParsePartly(data []byte, s *schema.Schema) (*Document, error) {
	edit, err := decode.File(data, s)
	if edit == nil {
		return nil, err
	}
	lines := sync.OnceValue(func() func(tree.Path) int { return decode.Lines(data, s) })
	return &Document{Edit: edit, lines: lines}, err
}

// Data returns the configuration that the document makes out of nothing.
func (doc *Document) Data() (*tree.Node, error) {
	return tree.Apply(nil, doc.Edit, tree.OpMerge)
}

// Line returns the line of the node at path, or else of its nearest ancestor in
// the document, or else 0.
func (doc *Document) Line(path tree.Path) int { return doc.lines()(path) }

// Locate lists the refusals in err, with the document's line for each path.
func (doc *Document) Locate(err error) tree.Errors {
	var located tree.Errors
	for _, e := range tree.AsErrors(err) {
		placed := *e
		placed.Line = cmp.Or(doc.Line(e.Path), e.Line)
		located = append(located, &placed)
	}
	return located
}
