package tree

import (
	"slices"
	"strings"

	"github.com/srconfd/srconfd/yang/schema"
)

// A Builder makes a [Node]. Its methods may be called in any order, and it is
// not safe for concurrent use.
type Builder struct {
	schema   *schema.Node
	base     *Node
	origin   Origin
	records  []record // by index, keys included
	branches []draft  // by index
	scratch  []byte
	parsed   []byte
	arena    *strings.Builder // holds parsed values until Node copies them
}

// A draft is a branch whose list may be in the middle of an edit.
type draft struct {
	branch
	editor *listEditor
}

// Build starts an empty node.
func Build(s *schema.Node) *Builder { return &Builder{schema: s} }

// Rebuild starts from the content of n, which must not be absent.
func Rebuild(n *Node) *Builder {
	b := new(Builder)
	b.Reset(n.schema, n)
	return b
}

// Reset starts again as a node of schema s with the content of base, which may
// be nil. It keeps the builder's buffers.
func (b *Builder) Reset(s *schema.Node, base *Node) {
	base = base.force()
	clear(b.branches)
	b.schema, b.base, b.origin, b.records, b.branches = s, base, Inherited, b.records[:0], b.branches[:0]
	if base == nil {
		return
	}
	b.origin = base.origin
	b.SetKey(base.Key())
	for rest := base.leaves[base.keyLen:]; rest != ""; {
		var r record
		r, rest = nextRecord(rest)
		b.records = append(b.records, r)
	}
	b.branches = slices.Grow(b.branches, len(base.branches))
	for _, br := range base.branches {
		b.branches = append(b.branches, draft{branch: br})
	}
}

// SetKey sets the key leaves of a list entry.
func (b *Builder) SetKey(key Key) {
	for _, leaf := range b.schema.Keys() {
		if key == "" {
			return
		}
		size := schema.PackedLen(string(key))
		b.setRecord(leaf, Inherited, string(key[:size]))
		key = key[size:]
	}
}

// Set gives a leaf its value, which is not checked: it must be one that the
// leaf's type allows. The zero Value removes the leaf.
func (b *Builder) Set(leaf *schema.Node, value schema.Value) {
	b.setRecord(leaf, Inherited, value.Packed())
}

// arenaSize lets a reused builder parse hundreds of values per allocation.
const arenaSize = 4096

// SetText parses text as [schema.Type.Parse] does and gives the leaf that
// value. It is for bulk readers, and keeps neither text nor r.
func (b *Builder) SetText(leaf *schema.Node, text []byte, r schema.Resolver) (err error) {
	b.parsed, err = leaf.Type().AppendPacked(b.parsed[:0], text, r)
	if err != nil {
		return err
	}
	if b.arena == nil {
		b.arena = new(strings.Builder)
	}
	if size := b.arena.Cap(); size-b.arena.Len() < len(b.parsed) {
		b.arena.Reset()
		b.arena.Grow(max(min(2*size+32, arenaSize), len(b.parsed)))
	}
	start := b.arena.Len()
	b.arena.Write(b.parsed)
	b.setRecord(leaf, Inherited, b.arena.String()[start:])
	return nil
}

// SetLeafList gives a leaf-list its values. Configuration that is not ordered
// by the user is sorted and loses its duplicates.
func (b *Builder) SetLeafList(s *schema.Node, values []schema.Value) {
	b.setRecord(s, Inherited, packValues(s, values))
}

func packValues(s *schema.Node, values []schema.Value) string {
	packed := make([]string, len(values))
	for i, value := range values {
		packed[i] = value.Packed()
	}
	if s.Config() && !s.OrderedByUser() {
		slices.Sort(packed)
		packed = slices.Compact(packed)
	}
	return strings.Join(packed, "")
}

// SetAnydata gives an anydata node its content: a well-formed XML fragment that
// declares every namespace it uses.
func (b *Builder) SetAnydata(s *schema.Node, xml string) {
	b.setRecord(s, Inherited, anydataMark+xml)
}

// Add puts in a container or a list entry, and reports whether that replaced
// one. A new entry of a user-ordered list goes last. A nil child is ignored.
func (b *Builder) Add(child *Node) (replaced bool) {
	if child == nil {
		return false
	}
	if child.schema.Kind() == schema.List {
		return b.editor(child.schema).put(child)
	}
	d := b.draft(child.schema)
	replaced = !d.node.isAbsent()
	d.node = child
	return replaced
}

// SetList puts in a whole list, which may be lazy.
func (b *Builder) SetList(s *schema.Node, list List) {
	d := b.draft(s)
	d.list, d.editor = list, nil
}

// SetSource puts in a lazy list.
func (b *Builder) SetSource(s *schema.Node, source Source) { b.SetList(s, lazyList(source)) }

// Copy takes a child of any kind from another node of the same schema, with
// its origin, and without computing it if it is lazy.
func (b *Builder) Copy(from *Node, s *schema.Node) {
	if isInline(s) {
		r := from.record(s)
		b.setRecord(s, r.origin, r.data)
		return
	}
	br, d := from.branch(s), b.draft(s)
	d.node, d.list, d.editor = br.node, br.list, nil
}

// Delete removes a child of any kind; of a list, every entry.
func (b *Builder) Delete(s *schema.Node) { b.Copy(nil, s) }

// DeleteEntry removes one entry of a list.
func (b *Builder) DeleteEntry(list *schema.Node, key Key) { b.editor(list).remove(key) }

// Move puts an entry of a user-ordered list right after another, or first if
// after is "". It reports whether the list is so ordered and has those entries.
func (b *Builder) Move(list *schema.Node, key, after Key) bool {
	e := b.editor(list)
	if e.ranks == nil || b.Get(Step{list, key}) == nil || after != "" && b.Get(Step{list, after}) == nil {
		return false
	}
	e.move(key, after)
	return true
}

// SetOrigin says where the node, and by default all that is in it, came from.
func (b *Builder) SetOrigin(origin Origin) { b.origin = origin }

// SetLeafOrigin says where a leaf or leaf-list that is already set came from.
func (b *Builder) SetLeafOrigin(s *schema.Node, origin Origin) { b.setRecord(s, origin, b.data(s)) }

// Has reports whether a child of any kind has been put in.
func (b *Builder) Has(s *schema.Node) bool {
	if isInline(s) {
		return b.data(s) != ""
	}
	i, found := b.findDraft(s)
	if !found {
		return false
	}
	d := &b.branches[i]
	if d.editor != nil {
		return d.editor.entries.Len() > 0
	}
	return d.list.data != nil || !d.node.isAbsent()
}

// Get returns a container or list entry that has been put in, or nil.
func (b *Builder) Get(step Step) *Node {
	i, found := b.findDraft(step.Schema)
	if !found {
		return nil
	}
	switch d := &b.branches[i]; {
	case d.editor != nil:
		entry, _ := d.editor.entries.Get(step.Key)
		return entry
	case d.node.isAbsent():
		return d.list.Get(step.Key)
	default:
		return d.node
	}
}

// Key returns the key so far: the leading key leaves that have been set.
func (b *Builder) Key() Key {
	var key Key
	for i, r := range b.records {
		if r.index != i || i >= len(b.schema.Keys()) {
			break
		}
		key += Key(r.data)
	}
	return key
}

// Node returns the result, which is the node that the builder started from if
// nothing differs. It panics if a list entry lacks a key.
func (b *Builder) Node() *Node {
	keys := b.schema.Keys()
	buf := b.scratch[:0]
	if buf == nil && len(b.records) > 0 {
		buf = make([]byte, 0, 64)
	}
	for i, key := range keys {
		if i >= len(b.records) || b.records[i].index != i {
			panic("tree: list entry lacks its key " + key.Path())
		}
		buf = append(buf, b.records[i].data...)
	}
	keyLen := len(buf)
	for _, r := range b.records[len(keys):] {
		buf = appendRecord(buf, r)
	}
	b.scratch = buf

	branches := b.finishBranches()
	var leaves string
	if base := b.base; base == nil || base.leaves != string(buf) {
		leaves = string(buf)
	} else {
		leaves = base.leaves
		if base.origin == b.origin && slices.Equal(base.branches, branches) {
			return base
		}
	}
	return &Node{schema: b.schema, leaves: leaves, keyLen: uint32(keyLen), branches: branches, origin: b.origin}
}

func (b *Builder) finishBranches() []branch {
	if len(b.branches) == 0 {
		return nil
	}
	branches := make([]branch, 0, len(b.branches))
	for i := range b.branches {
		d := &b.branches[i]
		if d.editor != nil {
			d.list, d.editor = d.editor.list(), nil
		}
		if d.list.data != nil || !d.node.isAbsent() {
			branches = append(branches, d.branch)
		}
	}
	return branches
}

// findRecord searches from the end, since children mostly come in order.
func (b *Builder) findRecord(s *schema.Node) (i int, found bool) {
	index := s.Index()
	for i = len(b.records); i > 0 && b.records[i-1].index >= index; {
		i--
	}
	return i, i < len(b.records) && b.records[i].index == index
}

func (b *Builder) data(s *schema.Node) string {
	if i, found := b.findRecord(s); found {
		return b.records[i].data
	}
	return ""
}

func (b *Builder) setRecord(s *schema.Node, origin Origin, data string) {
	mustBeChild(b.schema, s)
	r := record{s.Index(), origin, data}
	switch i, found := b.findRecord(s); {
	case found && data == "":
		b.records = slices.Delete(b.records, i, i+1)
	case found:
		b.records[i] = r
	case data != "":
		if b.records == nil {
			b.records = make([]record, 0, min(8, len(b.schema.Children())))
		}
		b.records = slices.Insert(b.records, i, r)
	}
}

func (b *Builder) findDraft(s *schema.Node) (i int, found bool) {
	for i < len(b.branches) && b.branches[i].schema.Index() < s.Index() {
		i++
	}
	return i, i < len(b.branches) && b.branches[i].schema == s
}

func (b *Builder) draft(s *schema.Node) *draft {
	i, found := b.findDraft(s)
	if !found {
		mustBeChild(b.schema, s)
		b.branches = slices.Insert(b.branches, i, draft{branch: branch{schema: s}})
	}
	return &b.branches[i]
}

func (b *Builder) editor(s *schema.Node) *listEditor {
	d := b.draft(s)
	if d.editor == nil {
		d.editor = editList(s, d.list)
	}
	return d.editor
}

// Update returns n with change applied to the container or list entry at path,
// which is created, like its ancestors, if it is absent.
func Update(n *Node, path Path, change func(*Builder)) *Node {
	return update(Rebuild(n), path, change)
}

func update(b *Builder, path Path, change func(*Builder)) *Node {
	if len(path) == 0 {
		change(b)
		return b.Node()
	}
	child := new(Builder)
	child.Reset(path[0].Schema, b.Get(path[0]))
	child.SetKey(path[0].Key)
	b.Add(update(child, path[1:], change))
	return b.Node()
}
