package memory

import (
	"fmt"

	"github.com/srconfd/srconfd/dataplane"
)

// RenameLink gives a link another name, as another program would. All that is on it stays on it.
func (b *Backend) RenameLink(from, to string) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	l := b.links[from]
	if l == nil || b.links[to] != nil {
		return fmt.Errorf("cannot rename %s to %s: the first must exist, and the second must not", from, to)
	}
	if b.feed != nil {
		b.feed.Link(dataplane.LinkFact{LinkState: l.LinkState, Gone: true})
	}
	delete(b.links, from)
	b.links[to], b.seen[to] = l, b.seen[from]
	for _, other := range b.links {
		b.renameInLink(other, from, to)
	}
	b.renameInEntries(from, to)
	if l.entry != nil && b.feed != nil {
		b.feed.Stray(*l.entry)
	}
	return nil
}

// renameInLink follows a rename of the link itself, or of its master, parent or peer.
func (b *Backend) renameInLink(l *link, from, to string) {
	if l.entry != nil {
		*l.entry, _ = dataplane.Renamed(*l.entry, from, to).(dataplane.Link)
	}
	b.ports.Delete(l.Master, l.Name)
	b.vlans.Delete(l.Parent, l.Name)
	for _, name := range []*string{&l.Name, &l.Master, &l.Parent} {
		if *name == from {
			*name = to
		}
	}
	b.ports.Set(l.Master, l.Name, l.Master != "")
	b.vlans.Set(l.Parent, l.Name, l.Parent != "")
	if b.feed != nil {
		b.feed.Link(dataplane.LinkFact{LinkState: l.LinkState})
	}
}

func (b *Backend) renameInEntries(from, to string) {
	var named []dataplane.Entry
	for _, e := range b.all {
		if !dataplane.Equal(e, dataplane.Renamed(e, from, to)) {
			named = append(named, e)
		}
	}
	for _, e := range named {
		protocol, foreign := b.owners[e.Key()]
		b.set(e.Key(), nil)
		e = dataplane.Renamed(e, from, to)
		b.set(e.Key(), e)
		if foreign {
			b.owners[e.Key()] = protocol
			b.announce(e.Key(), e, false)
		}
	}
}
