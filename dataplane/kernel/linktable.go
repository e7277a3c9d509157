package kernel

import (
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/internal/lib/multimap"
)

// A linkTable translates between the names and the numbers of links.
type linkTable struct {
	mu        sync.RWMutex
	byIndex   map[uint32]rawLink
	byName    map[string]uint32
	relatives multimap.Map[uint32, uint32] // the links that have each as master, parent or peer
	// lacpBonds holds the bonds that run LACP, and unpolled the links that wait for their turn.
	lacpBonds map[uint32]struct{}
	unpolled  []uint32
}

func (t *linkTable) reset(links []rawLink) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.byIndex, t.byName, t.relatives = map[uint32]rawLink{}, map[string]uint32{}, multimap.Map[uint32, uint32]{}
	t.lacpBonds = map[uint32]struct{}{}
	for _, l := range links {
		t.add(l)
	}
}

func (t *linkTable) add(l rawLink) {
	index := uint32(l.Index)
	t.byIndex[index], t.byName[l.Name] = l, index
	setIndexed(&t.relatives, l.master, index, true)
	setIndexed(&t.relatives, l.lower, index, true)
	if l.Bond.IsLACP() {
		t.lacpBonds[index] = struct{}{}
	}
}

// update stores or deletes a link, and returns what was at its index.
func (t *linkTable) update(l rawLink, gone bool) (old rawLink, existed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	index := uint32(l.Index)
	old, existed = t.byIndex[index]
	if t.byName[old.Name] == index {
		delete(t.byName, old.Name)
	}
	delete(t.byIndex, index)
	delete(t.lacpBonds, index)
	setIndexed(&t.relatives, old.master, index, false)
	setIndexed(&t.relatives, old.lower, index, false)
	if !gone {
		t.add(l)
	}
	return old, existed
}

// at returns the link with a number, or the zero link.
func (t *linkTable) at(index uint32) rawLink {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byIndex[index]
}

// named returns the link with a name, or the zero link.
func (t *linkTable) named(name string) rawLink {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byIndex[t.byName[name]]
}

// naming returns the links whose master, parent or peer a link is.
func (t *linkTable) naming(index uint32) (links []rawLink) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for relative := range t.relatives.Values(index) {
		links = append(links, t.byIndex[relative])
	}
	return links
}

// nextInLACP returns up to limit LACP bonds and members, so that each has its turn.
func (t *linkTable) nextInLACP(limit int) (links []rawLink) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.unpolled) == 0 {
		for bond := range t.lacpBonds {
			t.unpolled = append(t.unpolled, bond)
			for relative := range t.relatives.Values(bond) {
				if t.byIndex[relative].master == bond {
					t.unpolled = append(t.unpolled, relative)
				}
			}
		}
	}
	n := min(limit, len(t.unpolled))
	for _, index := range t.unpolled[:n] {
		links = append(links, t.byIndex[index])
	}
	t.unpolled = t.unpolled[n:]
	return links
}

func (t *linkTable) all() []rawLink {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return slices.Collect(maps.Values(t.byIndex))
}

func (t *linkTable) index(name string) (uint32, bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	index, ok := t.byName[name]
	return index, ok
}

// name gives "" for 0 and, for a link that is gone, a name that no link can have.
func (t *linkTable) name(index uint32) string {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if l, ok := t.byIndex[index]; ok || index == 0 {
		return l.Name
	}
	return "if:" + strconv.Itoa(int(index))
}

// learnLinks reads the links, unless a watcher follows them.
func (b *Backend) learnLinks(c *conn) error {
	if b.watcher.Load() != nil {
		return nil
	}
	links, err := dumpLinks(c)
	if err == nil {
		b.links.reset(links)
	}
	return err
}

func absent(link string) error { return dataplane.Waitf("interface %s does not exist", link) }
