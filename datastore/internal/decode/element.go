package decode

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/xmlscan"
	"github.com/srconfd/srconfd/yang/schema"
)

// An Element is a node of a file that is read without a schema. In JSON, each item
// of an array is one.
type Element struct {
	Name string
	// Namespace is "" where the element is to be found by its name. For a module
	// that JSON names and the schema lacks, it is the module's name.
	Namespace string
	Line      int
	Attrs     []Attr
	Children  []*Element
	Text      string
	// Scope holds the XML prefixes that Text may use, and is nil in JSON. Elements share it.
	Scope Scope
}

// A Scope gives the namespace of each XML prefix. The empty prefix gives the default namespace.
type Scope map[string]string

// Elements returns the top-level nodes of a file that [File] could read if the
// schema had them. Errors are [tree.Errors].
func Elements(data []byte, s *schema.Schema) ([]*Element, error) {
	d, err := openFile(data, s)
	if err != nil {
		return nil, err
	}
	elements, err := d.topElements(0)
	err = cmp.Or(err, d.errs.Err(), d.checkNotBlank())
	if err != nil {
		return nil, tree.AsErrors(err)
	}
	return elements, nil
}

func (d *decoder) topElements(wrappers int) (elements []*Element, err error) {
	for {
		entered, err := d.src.next()
		if errors.Is(err, errStrayText) {
			err = malformed(d.src.Line(), err.Error())
		}
		if !entered {
			return elements, err
		}
		d.elements++
		found := make([]*Element, 1)
		if d.unwraps(wrappers) {
			d.checkWrapper()
			found, err = d.topElements(wrappers + 1)
		} else {
			found[0], err = d.src.element()
		}
		if err != nil {
			return nil, err
		}
		elements = append(elements, found...)
	}
}

func (r *Reader) element() (*Element, error) { return r.elementIn(nil) }

// elementIn reads an element whose parent has that scope.
func (r *Reader) elementIn(scope Scope) (*Element, error) {
	if scope == nil || len(r.scan.Declared()) > 0 {
		scope = r.Bindings()
	}
	e := &Element{Name: r.Name(), Line: r.Line(), Attrs: r.Attrs(), Scope: scope}
	if !isEnvelope(r.Namespace()) {
		e.Namespace = r.Namespace()
	}
	for {
		switch kind, err := r.token(); {
		case err != nil:
			return nil, err
		case kind == xmlscan.End:
			return e, nil
		case kind == xmlscan.Text:
			e.Text += string(r.scan.TrimmedText())
		default:
			child, err := r.elementIn(scope)
			if err != nil {
				return nil, err
			}
			e.Children = append(e.Children, child)
		}
	}
}

func (j *jsonSource) element() (*Element, error) {
	module, name := j.name()
	e := &Element{Name: name, Namespace: module, Line: j.Line(), Text: j.scalar()}
	if m := j.schema.Module(module); m != nil {
		e.Namespace = m.Namespace()
	}
	switch in := j.current(); {
	case strings.HasPrefix(in.member, "@"):
		err := j.annotation()
		err.Line = e.Line
		return nil, err
	case j.value == nil && !in.inArray:
		return nil, j.syntax(fmt.Sprintf("%.80q cannot be null; give a value or leave it out", name))
	case j.value == json.Delim('['):
		return nil, j.syntax(fmt.Sprintf("%.80q has an array inside an array", name))
	case j.value != json.Delim('{'):
		return e, j.leave()
	}
	for {
		if entered, err := j.next(); !entered {
			return e, err
		}
		child, err := j.element()
		if err != nil {
			return nil, err
		}
		e.Children = append(e.Children, child)
	}
}
