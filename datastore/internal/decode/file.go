package decode

import (
	"bytes"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// File reads a configuration file as an edit. If only some nodes are wrong, it
// returns their errors together with an edit of the rest.
func File(data []byte, s *schema.Schema) (*tree.Edit, error) {
	d, err := openFile(data, s)
	if err != nil {
		return nil, err
	}
	edit, err := d.document(s.Root())
	if err != nil {
		return edit, tree.AsErrors(err)
	}
	if err := d.checkNotBlank(); err != nil {
		return nil, err
	}
	return edit, nil
}

// Lines reads again a file of which [File] has made an edit. The function that it
// returns gives the line of a node, or else of its nearest ancestor in the file, or else 0.
func Lines(data []byte, s *schema.Schema) func(tree.Path) int {
	root := new(place)
	if d, err := openFile(data, s); err == nil {
		d.locate = true
		_, _ = d.document(s.Root()) // File has reported the errors
		root = d.levels[0].place
	}
	return root.find
}

// openFile tells a file's encoding and format, and returns a decoder at its start.
func openFile(data []byte, s *schema.Schema) (*decoder, error) {
	const space = " \t\r\n"
	text, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	var src source
	switch start := bytes.TrimLeft(text, space); {
	case len(start) == 0:
		return nil, malformed(0, "the file is empty; for an empty configuration write <config/> or {}")
	case start[0] == '{':
		src = newJSONSource(text, s)
	case start[0] == '<':
		// A reply saved from ssh ends with the delimiter of NETCONF 1.0.
		r := NewReader(bytes.NewReader(bytes.TrimSuffix(bytes.TrimRight(text, space), []byte("]]>]]>"))), s)
		r.trim, r.scan.Transcoded = true, true
		src = r
	default:
		return nil, malformed(lineAt(text, len(text)-len(start)),
			"this is neither XML, which starts with <, nor a JSON object, which starts with {")
	}
	return (&decoder{file: true}).reset(src, edits), nil
}

// checkNotBlank refuses a file that has proved to be all comments, which must not
// pass for an empty configuration.
func (d *decoder) checkNotBlank() error {
	if d.elements == 0 && d.xml != nil {
		return malformed(0, "the file has no elements; for an empty configuration write <config/>")
	}
	return nil
}

// A place is where a node starts. The nil place records nothing.
type place struct {
	line     int
	children map[tree.Step]*place
}

func (p *place) add(step tree.Step, child *place) {
	switch {
	case p == nil:
	case p.children == nil:
		p.children = map[tree.Step]*place{step: child}
	case p.children[step] == nil:
		p.children[step] = child
	default:
		for inner, grandchild := range child.children {
			p.children[step].add(inner, grandchild)
		}
	}
}

func (p *place) find(path tree.Path) (line int) {
	for _, step := range path {
		p = p.children[step]
		if p == nil {
			break
		}
		line = p.line
	}
	return line
}
