package patch

import (
	"errors"
	"fmt"
	"strings"

	"github.com/srconfd/srconfd/datastore/internal/wire"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// ErrSchema means that a patch has a node or a value that the schema does not allow.
var ErrSchema = errors.New("does not fit this version's YANG modules")

// Apply returns root with a patch applied. The result shares what the patch leaves alone.
func Apply(sch *schema.Schema, root *tree.Node, patch []byte) (*tree.Node, error) {
	d := decoder{schema: sch, in: wire.NewReader(patch)}
	b := tree.Rebuild(root)
	for d.in.More() {
		if more, err := d.instruction(b, sch.Root(), 0); err != nil {
			return nil, err
		} else if !more {
			return nil, wire.ErrMalformed
		}
	}
	if err := d.in.End(); err != nil {
		return nil, err
	}
	return b.Node(), nil
}

type decoder struct {
	schema   *schema.Schema
	in       *wire.Reader
	names    []*schema.Node
	values   []leafValue
	builders []*tree.Builder // one for each depth, to keep their buffers
	packed   []byte
}

// instruction carries out one instruction on b, a node of schema parent. It returns
// false for the one that leaves the node.
func (d *decoder) instruction(b *tree.Builder, parent *schema.Node, depth int) (more bool, err error) {
	word := d.in.Uint()
	o := op(word & (1<<opBits - 1))
	if o == opLeave {
		return false, d.in.Err()
	}
	s, err := d.name(word>>opBits, parent)
	if err != nil {
		return false, err
	}
	switch kind := s.Kind(); {
	case o == opEnter && (kind == schema.Container || kind == schema.List):
		err = d.enter(b, s, depth)
	case o == opLeaf && kind == schema.Leaf:
		var v schema.Value
		v, err = d.value(s)
		b.Set(s, v)
	case o == opLeafList && kind == schema.LeafList:
		err = d.leafList(b, s)
	case o == opAnydata && kind == schema.Anydata:
		b.SetAnydata(s, d.in.Text())
	case o == opDelete:
		b.Delete(s)
	case o == opDeleteEntry && kind == schema.List:
		var key tree.Key
		key, err = d.key(s)
		b.DeleteEntry(s, key)
	case o == opMove && kind == schema.List:
		err = d.move(b, s)
	default:
		err = fmt.Errorf("%w: %s is now a %s", ErrSchema, s.Path(), kind)
	}
	return true, err
}

// name returns the child of parent that a number stands for.
func (d *decoder) name(n uint64, parent *schema.Node) (*schema.Node, error) {
	if n == uint64(len(d.names)) {
		s, err := d.define(parent)
		if err != nil {
			return nil, err
		}
		d.names = append(d.names, s)
	}
	if n >= uint64(len(d.names)) || d.names[n].Parent() != parent {
		return nil, wire.ErrMalformed
	}
	return d.names[n], nil
}

func (d *decoder) define(parent *schema.Node) (*schema.Node, error) {
	module, name, keys := d.in.Text(), d.in.Text(), d.in.Uint()
	if err := d.in.Err(); err != nil {
		return nil, err
	}
	var s *schema.Node
	if m := d.schema.Module(module); m != nil {
		s = parent.Child(m, name)
	}
	if s == nil || !s.Kind().IsData() || !s.Config() {
		return nil, fmt.Errorf("%w: they have no configuration node %s/%s:%s",
			ErrSchema, strings.TrimSuffix(parent.Path(), "/"), module, name)
	}
	sameKeys := !s.IsKey() && keys == uint64(len(s.Keys()))
	for _, key := range s.Keys() {
		sameKeys = sameKeys && string(d.in.Bytes()) == key.Name()
	}
	if err := d.in.Err(); err != nil {
		return nil, err
	}
	if !sameKeys {
		return nil, fmt.Errorf("%w: the keys have changed at %s", ErrSchema, s.Path())
	}
	return s, nil
}

func (d *decoder) enter(parent *tree.Builder, s *schema.Node, depth int) error {
	key, err := d.key(s)
	if err != nil {
		return err
	}
	if depth == len(d.builders) {
		d.builders = append(d.builders, new(tree.Builder))
	}
	b := d.builders[depth]
	b.Reset(s, parent.Get(tree.Step{Schema: s, Key: key}))
	b.SetKey(key)
	for more := true; more; {
		more, err = d.instruction(b, s, depth+1)
		if err != nil {
			return err
		}
	}
	parent.Add(b.Node())
	return nil
}

func (d *decoder) leafList(b *tree.Builder, s *schema.Node) error {
	var values []schema.Value
	for range d.in.Uint() {
		v, err := d.value(s)
		if err != nil {
			return err
		}
		values = append(values, v)
	}
	b.SetLeafList(s, values)
	return nil
}

func (d *decoder) move(b *tree.Builder, s *schema.Node) error {
	key, err := d.key(s)
	if err != nil {
		return err
	}
	var after tree.Key
	if d.in.Bool() {
		after, err = d.key(s)
		if err != nil {
			return err
		}
	}
	if !s.OrderedByUser() {
		return fmt.Errorf("%w: %s is no longer ordered by the user", ErrSchema, s.Path())
	}
	if key == after || !b.Move(s, key, after) {
		return fmt.Errorf("%w: it moves an absent entry of %s", wire.ErrMalformed, s.Path())
	}
	return nil
}

func (d *decoder) key(s *schema.Node) (tree.Key, error) {
	var key tree.Key
	for _, leaf := range s.Keys() {
		v, err := d.value(leaf)
		if err != nil {
			return "", err
		}
		key += tree.Key(v.Packed())
	}
	return key, nil
}

func (d *decoder) value(leaf *schema.Node) (v schema.Value, err error) {
	form := d.in.Uint()
	if form >= valueRecall {
		if n := form - valueRecall; n < uint64(len(d.values)) && d.values[n].leaf == leaf {
			return d.values[n].value, nil
		}
		return v, wire.ErrMalformed
	}
	text := d.in.Bytes()
	if err := d.in.Err(); err != nil {
		return v, err
	}
	t := leaf.Type()
	d.packed, err = t.AppendStored(d.packed[:0], text)
	if err != nil {
		return v, fmt.Errorf("%w: %s: %w", ErrSchema, leaf.Path(), err)
	}
	v, _ = t.Unpack(string(d.packed))
	// In a union of a number and a string, JSON can choose the string "5".
	if form == valueString && v.Kind() != schema.KindString {
		if s := schema.StringValue(string(text)); t.Member(s) != nil {
			v = s
		}
	}
	if form == valueRemember {
		d.values = append(d.values, leafValue{leaf, v})
	}
	return v, nil
}
