package decode

import (
	"fmt"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/spelling"
	"github.com/srconfd/srconfd/yang/schema"
)

// attributes are what an element says about its node.
type attributes struct {
	op        tree.Operation
	insert    tree.Insert
	anchor    tree.Key
	isDefault bool
	origin    tree.Origin
}

// instructs reports whether the element does more than hold data.
func (a *attributes) instructs() bool {
	return a.op != tree.OpInherit || a.insert != tree.InsertDefault || a.isDefault
}

// attributes reads those of the element just entered, which stands for s.
func (d *decoder) attributes(s *schema.Node) (a attributes) {
	if d.xml == nil || len(d.xml.scan.Attrs()) == 0 {
		return a
	}
	anchored := false
	for _, attr := range d.xml.scan.Attrs() {
		name, value, space := string(attr.Local), string(attr.Value), attr.Space
		editing := d.content == edits && (space == "" || space == BaseNamespace || space == tree.YANGNamespace)
		var err error
		switch {
		case editing && name == "operation":
			err = a.setOperation(strings.TrimSpace(value))
		case editing && name == "insert":
			err = a.setInsert(s, strings.TrimSpace(value))
		case editing && name == anchorName(s):
			anchored = true
			a.anchor, err = parseAnchor(s, value, d.xml.resolve)
		case name == "default" && (space == DefaultsNamespace || space == ""):
			err = a.setDefault(s, strings.TrimSpace(value))
		case name == "origin" && space == OriginNamespace:
			a.origin = parseOrigin(value, d.xml.scan.Lookup)
		case d.content == ConfigAndState:
		default:
			d.badAttribute(tree.TagUnknownAttribute, s, name, d.unknownAttribute(name, space))
		}
		if err != nil {
			d.badAttribute(tree.TagBadAttribute, s, name, err.Error())
		}
	}
	switch relative := a.insert == tree.InsertBefore || a.insert == tree.InsertAfter; {
	case relative && !anchored:
		d.badAttribute(tree.TagMissingAttribute, s, anchorName(s),
			"insert before or after needs the attribute "+anchorName(s)+" to say where")
	case anchored && !relative:
		d.badAttribute(tree.TagBadAttribute, s, anchorName(s),
			"the attribute "+anchorName(s)+` needs insert="before" or insert="after"`)
	}
	return a
}

func (d *decoder) unknownAttribute(name, space string) string {
	message := "the attribute " + name + " is not allowed here"
	switch {
	case name == "operation" && d.content != edits:
		return message + "; operations belong in an edit"
	case name == "operation":
		return fmt.Sprintf("%s in the namespace %q; its namespace is %s", message, space, BaseNamespace)
	}
	if nearest := spelling.Nearest(name, []string{"operation", "insert"}); nearest != "" && nearest != name {
		message += "; did you mean " + nearest + "?"
	}
	return message
}

func (d *decoder) badAttribute(tag tree.Tag, s *schema.Node, name, message string) {
	_ = d.fail(tag, s, "%s", message).WithInfo("bad-attribute", name).WithInfo("bad-element", s.Name())
}

// checkWrapper refuses an operation on an element that stands for no node.
func (d *decoder) checkWrapper() {
	if d.xml == nil {
		return
	}
	for _, attr := range d.xml.Attrs() {
		if attr.Name == "operation" {
			_ = d.fail(tree.TagUnknownAttribute, nil, "<%s> %w; put it on the data", d.xml.Name(), ErrWrapperOperation).
				WithInfo("bad-attribute", attr.Name).WithInfo("bad-element", d.xml.Name())
		}
	}
}

func (a *attributes) setOperation(value string) error {
	for op := tree.OpMerge; op <= tree.OpRemove; op++ {
		if op.String() == value && (a.op == tree.OpInherit || a.op == op) {
			a.op = op
			return nil
		}
	}
	return fmt.Errorf("the operation %.40q is not possible; give one of merge, replace, create, delete and remove",
		value)
}

func (a *attributes) setInsert(s *schema.Node, value string) error {
	if !s.OrderedByUser() {
		return fmt.Errorf("insert does not apply, since %s is not ordered by the user", s.Name())
	}
	for i, name := range [...]string{"first", "last", "before", "after"} {
		if name == value {
			a.insert = tree.InsertFirst + tree.Insert(i)
			return nil
		}
	}
	return fmt.Errorf("insert is %.40q; it must be first, last, before or after", value)
}

func (a *attributes) setDefault(s *schema.Node, value string) error {
	a.isDefault = value == "true" || value == "1"
	switch {
	case !a.isDefault && value != "false" && value != "0":
		return fmt.Errorf("the attribute default is %.40q; it must be true or false", value)
	case a.isDefault && s.Kind() != schema.Leaf && s.Kind() != schema.LeafList:
		return fmt.Errorf("the attribute default does not apply to a %s", s.Kind())
	}
	return nil
}

func anchorName(s *schema.Node) string {
	if s.Kind() == schema.LeafList {
		return "value"
	}
	return "key"
}

func parseAnchor(s *schema.Node, text string, resolve schema.Resolver) (tree.Key, error) {
	if s.Kind() == schema.LeafList {
		value, err := s.Type().Parse(text, resolve)
		return tree.KeyOf(value), err
	}
	key, rest, err := tree.ParseKey(s, strings.TrimSpace(text), resolve)
	if err == nil && rest != "" {
		err = fmt.Errorf("unexpected %.40q after the keys", rest)
	}
	return key, err
}

func parseOrigin(value string, namespaceOf func(prefix string) string) tree.Origin {
	name := strings.TrimSpace(value)
	if prefix, local, qualified := strings.Cut(name, ":"); qualified {
		if space := namespaceOf(prefix); space != "" && space != OriginNamespace {
			return tree.Unknown
		}
		name = local
	}
	origin := tree.Intended
	for origin < tree.Unknown && origin.String() != name {
		origin++
	}
	return origin
}
