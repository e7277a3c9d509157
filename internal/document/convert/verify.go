package convert

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/document/remedy"
	"github.com/srconfd/srconfd/yang/schema"
)

// maxRounds bounds how often the result is checked. Each round drops all that one check refuses.
const maxRounds = 100

// verify drops what the check refuses, until it passes the rest.
func (c *converter) verify() (*tree.Node, error) {
	validator, err := datastore.NewValidator(c.schema)
	if err != nil {
		return nil, err
	}
	for range maxRounds {
		c.settle()
		if len(c.errs) > 0 {
			return nil, c.errs
		}
		var out writer
		out.object(c.root)
		config, err := c.parse(out.text)
		if err != nil {
			return nil, out.locate(err)
		}
		// Planning comes second, since what it says of invalid data may only follow from that.
		refusals := tree.AsErrors(validator.All(config.data))
		if len(refusals) > 0 {
			refusals = config.document.Locate(refusals)
		} else {
			refusals = tree.AsErrors(c.options.Check(out.text))
		}
		if len(refusals) == 0 {
			return config.data, nil
		}
		for _, refusal := range refusals {
			e := out.elementAt(refusal.Line)
			if e == nil || e == c.root {
				return nil, out.locate(refusal)
			}
			c.lose(e, describeRefusal(e, refusal))
		}
	}
	return nil, tree.Errors{malformed(0, "the result still fails the check after %d rounds of dropping", maxRounds)}
}

type parsed struct {
	document *codec.Document
	data     *tree.Node
}

// parse refuses what no model allows, such as an entry that is given twice or lacks its key.
func (c *converter) parse(text []byte) (p parsed, err error) {
	p.document, err = codec.Parse(text, c.schema)
	if err == nil {
		p.data, err = p.document.Data()
	}
	return p, remedy.ForDocuments().Add(err)
}

// describeRefusal gives the node's name rather than its path, which is not that of the user's document.
func describeRefusal(e *element, refusal *tree.Error) string {
	name := e.name
	if n := len(refusal.Path); n > 0 {
		name = refusal.Path[n-1].Schema.Name()
	}
	if strings.HasPrefix(refusal.Message, name+" ") {
		return refusal.Message
	}
	return name + ": " + refusal.Message
}

// A writer prints bound elements as JSON, each on a line of its own.
type writer struct {
	text  []byte
	lines []*element
}

func (w *writer) object(e *element) {
	children := slices.DeleteFunc(slices.Clone(e.children), func(child *element) bool { return child.dropped })
	slices.SortStableFunc(children, func(a, b *element) int { return a.node.Index() - b.node.Index() })
	w.text = append(w.text, '{')
	w.lines = append(w.lines, e)
	for i, child := range children {
		many := child.node.Kind() == schema.List || child.node.Kind() == schema.LeafList
		if i > 0 {
			w.text = append(w.text, ',')
		}
		w.text = append(w.text, '\n')
		if !many || i == 0 || children[i-1].node != child.node {
			w.text = append(w.text, `"`+child.module+":"+child.name+`":`...)
			if many {
				w.text = append(w.text, '[')
			}
		}
		w.value(child)
		if many && (i == len(children)-1 || children[i+1].node != child.node) {
			w.text = append(w.text, ']')
		}
	}
	w.text = append(w.text, '}')
}

func (w *writer) value(e *element) {
	if e.node.Type() == nil {
		w.object(e)
		return
	}
	quoted, _ := json.Marshal(e.text) // a string always can be
	w.text = append(w.text, quoted...)
	w.lines = append(w.lines, e)
}

func (w *writer) elementAt(line int) *element {
	if line < 1 || line > len(w.lines) {
		return nil
	}
	return w.lines[line-1]
}

// locate turns the lines of errors in the printed text into those of the user's document.
func (w *writer) locate(err error) tree.Errors {
	errs := tree.AsErrors(err)
	for _, refusal := range errs {
		e := w.elementAt(refusal.Line)
		refusal.Line = 0
		if e != nil {
			refusal.Line = e.line
		}
	}
	return errs
}
