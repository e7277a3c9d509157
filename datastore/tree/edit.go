package tree

import (
	"cmp"
	"errors"

	"github.com/srconfd/srconfd/yang/schema"
)

// ErrNotCreated is the cause of refusing an edit that passes through a missing node with [OpNone].
var ErrNotCreated = errors.New("the default operation none creates nothing")

// An Operation is what an edit does to a node (RFC 6241, section 7.2).
type Operation uint8

// The operations. OpInherit takes the parent's, and at the root means OpMerge.
const (
	OpInherit Operation = iota
	OpMerge
	OpReplace
	OpCreate
	OpDelete
	OpRemove
	OpNone
)

// String returns the operation's name in NETCONF.
func (op Operation) String() string {
	return [...]string{"inherit", "merge", "replace", "create", "delete", "remove", "none"}[op]
}

// Removes reports whether the operation is delete or remove.
func (op Operation) Removes() bool { return op == OpDelete || op == OpRemove }

// An Insert is a place in a user-ordered list or leaf-list (RFC 7950, section 7.8.6).
type Insert uint8

// The places. With InsertDefault, a new entry goes last and an old one stays.
const (
	InsertDefault Insert = iota
	InsertFirst
	InsertLast
	InsertBefore
	InsertAfter
)

// An Edit is one element of an edit-config, or its root.
type Edit struct {
	Schema *schema.Node
	Op     Operation
	Insert Insert
	// ToDefault makes a leaf return to its default (RFC 6243, section 4.5.2).
	ToDefault bool
	Line      int
	// Anchor is the entry or value that InsertBefore and InsertAfter refer to.
	Anchor Key
	// Value belongs to a leaf or to one entry of a leaf-list.
	Value schema.Value
	// Anydata is the content of an anydata node.
	Anydata string
	// Node has a list entry's keys, and the content that just follows Op. It
	// becomes part of the result as it is, so a bulk load is built only once.
	Node *Node
	// Children are applied after Node, in order.
	Children []*Edit
}

func (e *Edit) step() Step {
	if e.Schema.Kind() == schema.LeafList {
		return Step{e.Schema, Key(e.Value.Packed())}
	}
	return Step{e.Schema, e.Node.Key()}
}

// maxApplyErrors bounds the refusals that one edit collects.
const maxApplyErrors = 100

// Apply returns root with the edit made, or [Errors] and no tree. Whatever the
// edit leaves as it was keeps its nodes, so the result is root itself if
// nothing changes. Constraints other than choices are not checked.
//
// The default operation, like that of the edit's own root, is merge, replace or none.
func Apply(root *Node, edit *Edit, defaultOp Operation) (*Node, error) {
	op := cmp.Or(edit.Op, defaultOp, OpMerge)
	if op != OpMerge && op != OpReplace && op != OpNone {
		return nil, Errors{
			Errorf(TagInvalidValue, nil,
				"%s cannot be the operation of a whole edit; put it on the nodes that it is meant for", op),
		}
	}
	var a applier
	result := a.interior(root, edit, op)
	if len(a.errs) > 0 {
		return nil, a.errs
	}
	return result, nil
}

type applier struct {
	path Path
	errs Errors
}

func (a *applier) fail(tag Tag, step Step, line int, format string, args ...any) *Error {
	err := Errorf(tag, a.path.Append(step), format, args...)
	err.Line = line
	if len(a.errs) < maxApplyErrors {
		a.errs = append(a.errs, err)
	}
	return err
}

// A frame is a container or list entry in the middle of an edit.
type frame struct {
	*Builder
	op Operation
	// A replaced node is built from nothing, but its children's own operations
	// still refer to what it held before, until the edit has touched them.
	replaced *Node
	touched  map[Step]bool
}

func (a *applier) interior(old *Node, e *Edit, op Operation) *Node {
	f := frame{Builder: new(Builder), op: op}
	switch {
	case op == OpReplace || op == OpCreate:
		f.Reset(e.Schema, e.Node)
		if old != nil && len(e.Children) > 0 {
			f.replaced, f.touched = old, map[Step]bool{}
		}
	case op == OpNone:
		f.Reset(e.Schema, old)
		a.mustExist(old, e.Node, e.Line)
	case old == nil:
		f.Reset(e.Schema, e.Node)
	default:
		f.Reset(e.Schema, old)
		f.mergeContent(e.Node)
	}
	for _, child := range e.Children {
		a.child(&f, child)
	}
	if len(e.Schema.Choices()) > 0 {
		a.settleChoices(&f, e)
	}
	if op == OpReplace {
		return Share(old, f.Node())
	}
	return f.Node()
}

func (a *applier) child(f *frame, e *Edit) {
	step, op := e.step(), cmp.Or(e.Op, f.op)
	exists := f.holds(step)
	if exists && e.Op == OpInherit && op != OpNone {
		op = OpMerge // under replace or create, the request itself put it there
	}
	old := f.Get(step)
	if f.replaced != nil && !exists && !f.touched[step] {
		f.touched[step] = true
		exists = f.replaced.holds(step)
		if !isInline(e.Schema) {
			old = f.replaced.step(step)
		}
	}
	switch {
	case op == OpCreate && exists:
		_ = a.fail(TagDataExists, step, e.Line, "cannot be created, since it exists; use merge or replace to change it")
	case op == OpDelete && !exists:
		_ = a.fail(TagDataMissing, step, e.Line,
			"cannot be deleted, since it does not exist; remove does not mind that")
	case op == OpNone && !exists && !isStructural(e.Schema):
		a.missing(step, e.Line)
	case op.Removes() || e.ToDefault && op != OpNone:
		f.remove(step)
	case e.Schema.Kind() == schema.LeafList:
		if op != OpNone || e.Insert != InsertDefault {
			a.insertValue(f.Builder, e)
		}
	case op == OpNone && isInline(e.Schema):
	case e.Schema.Kind() == schema.Leaf:
		f.Set(e.Schema, e.Value)
	case e.Schema.Kind() == schema.Anydata:
		f.SetAnydata(e.Schema, e.Anydata)
	default:
		a.path = append(a.path, step)
		child := a.interior(old, e, op)
		a.path = a.path[:len(a.path)-1]
		f.Add(child)
		if e.Insert != InsertDefault {
			a.insertEntry(f.Builder, e)
		}
	}
}

func (a *applier) missing(step Step, line int) {
	_ = a.fail(TagDataMissing, step, line,
		"does not exist, and %w; give it the operation create or merge", ErrNotCreated)
}

// mustExist checks content whose operation is none.
func (a *applier) mustExist(old, content *Node, line int) {
	descend := func(child *Node) {
		step := child.Step()
		if was := old.step(step); was != nil || isStructural(step.Schema) {
			a.path = append(a.path, step)
			a.mustExist(was, child, line)
			a.path = a.path[:len(a.path)-1]
		} else {
			a.missing(step, line)
		}
	}
	for s := range content.Members() {
		switch s.Kind() {
		case schema.Container:
			descend(content.Child(s))
		case schema.List:
			for entry := range content.List(s).All() {
				descend(entry)
			}
		case schema.LeafList:
			for _, value := range splitValues(content.record(s).data) {
				if step := (Step{s, value}); !old.holds(step) {
					a.missing(step, line)
				}
			}
		default:
			if !old.Has(s) {
				a.missing(Step{Schema: s}, line)
			}
		}
	}
}

// mergeContent merges content that carries no operations, and so cannot fail.
func (b *Builder) mergeContent(content *Node) {
	for s := range content.Members() {
		switch {
		case s.Kind() == schema.LeafList:
			b.SetLeafList(s, unite(b.base.LeafList(s), content.LeafList(s)))
		case isInline(s) || !b.Has(s):
			b.Copy(content, s)
		case s.Kind() == schema.List:
			for entry := range content.List(s).All() {
				b.mergeChild(entry)
			}
		default:
			b.mergeChild(content.Child(s))
		}
	}
}

func (b *Builder) mergeChild(content *Node) {
	old := b.Get(content.Step())
	switch {
	case old == nil:
		b.Add(content)
	case old.leaves != content.leaves || len(content.branches) > 0:
		child := Rebuild(old)
		child.mergeContent(content)
		for s := range content.Members() {
			for rival := child.Rival(s); rival != nil; rival = child.Rival(s) {
				child.Delete(rival)
			}
		}
		b.Add(child.Node())
	}
}

func (n *Node) holds(step Step) bool {
	if isInline(step.Schema) {
		return holdsValue(n.record(step.Schema).data, step.Key)
	}
	return n.step(step) != nil
}

func (b *Builder) holds(step Step) bool {
	if isInline(step.Schema) {
		return holdsValue(b.data(step.Schema), step.Key)
	}
	return b.Get(step) != nil
}

func (b *Builder) remove(step Step) {
	switch s := step.Schema; s.Kind() {
	case schema.List:
		b.DeleteEntry(s, step.Key)
	case schema.LeafList:
		b.setRecord(s, Inherited, withoutValue(b.data(s), step.Key))
	default:
		b.Delete(s)
	}
}
