package dataplane

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"
)

// A Feed carries events from a Backend to its Reconciler. An event overwrites an
// earlier one of its key, so the methods never block and a slow reader costs no
// more memory than the kernel has keys. It is safe for concurrent use.
type Feed struct {
	wake chan struct{}

	mu        sync.Mutex
	known     map[string]LinkState
	links     map[string]LinkFact
	addresses map[Address]AddressFact
	routes    map[Key]RouteFact
	labels    map[uint32]LabelFact
	events    events
	// The keys of links and addresses that are to be taken next.
	nextLinks     []string
	nextAddresses []Address
}

// events are what the reconciler itself has yet to handle.
type events struct {
	links   map[string]linkEvent
	touched map[Key]struct{}
	strays  []Entry
	audit   [kindEnd]bool
	retry   bool // a refused write might now succeed
}

type linkEvent struct {
	LinkFact
	disturbed bool // the kernel may have dropped addresses, settings or routes
	reindexed bool // it came, went, or has a new index
}

func newFeed() *Feed {
	return &Feed{wake: make(chan struct{}, 1), known: map[string]LinkState{}}
}

func (f *Feed) signal() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// update runs a change under the lock, and wakes the reader.
func (f *Feed) update(change func()) {
	f.mu.Lock()
	change()
	f.mu.Unlock()
	f.signal()
}

// put allocates maps on demand, so that an emptied one can give its memory back.
func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

// Link reports a link's state. A renamed link goes, and then comes.
func (f *Feed) Link(fact LinkFact) {
	f.update(func() {
		old, existed := f.known[fact.Name]
		if existed != fact.Gone && (fact.Gone || old == fact.LinkState) {
			return
		}
		f.known[fact.Name] = fact.LinkState
		if fact.Gone {
			delete(f.known, fact.Name)
		}
		put(&f.links, fact.Name, fact)

		n := f.events.links[fact.Name]
		n.LinkFact = fact
		n.reindexed = n.reindexed || fact.Gone || old.Index != fact.Index
		old.Carrier, old.MAC = fact.Carrier, fact.MAC
		n.disturbed = n.disturbed || n.reindexed || old != fact.LinkState
		put(&f.events.links, fact.Name, n)
		f.events.retry = true
	})
}

// Address reports an address.
func (f *Feed) Address(fact AddressFact) {
	f.update(func() {
		put(&f.addresses, fact.Address, fact)
		put(&f.events.touched, fact.Key(), struct{}{})
		f.events.retry = true
		// Routes go silently with a link's last IPv4 address.
		if fact.Gone {
			f.disturb(fact.Link)
		}
	})
}

// Disturbed reports that any setting of a link, or any route over it, may have changed.
func (f *Feed) Disturbed(link string) {
	f.update(func() { f.disturb(link) })
}

func (f *Feed) disturb(name string) {
	if link, ok := f.known[name]; ok {
		n := f.events.links[name]
		n.LinkState, n.disturbed = link, true
		put(&f.events.links, name, n)
	}
}

// Route reports another owner's route.
func (f *Feed) Route(fact RouteFact) {
	key := fact.Key()
	f.update(func() {
		put(&f.routes, key, fact)
		put(&f.events.touched, key, struct{}{})
		f.events.retry = f.events.retry || !fact.Gone
	})
}

// Label reports another owner's label.
func (f *Feed) Label(fact LabelFact) {
	f.update(func() {
		put(&f.labels, fact.In, fact)
		put(&f.events.touched, fact.Key(), struct{}{})
	})
}

// Touched reports that someone else changed or deleted what was at a key.
func (f *Feed) Touched(key Key) {
	f.update(func() { put(&f.events.touched, key, struct{}{}) })
}

// Stray reports that someone else wrote an entry that carries our mark.
func (f *Feed) Stray(e Entry) {
	f.update(func() {
		put(&f.events.touched, e.Key(), struct{}{})
		f.events.strays = append(f.events.strays, e)
	})
}

// Audit reports that any entry of these kinds may have changed.
func (f *Feed) Audit(kinds ...Kind) {
	f.update(func() {
		for _, kind := range kinds {
			f.events.audit[kind] = true
		}
	})
}

// Lost reports that events were missed, so that anything may have changed.
func (f *Feed) Lost() {
	f.update(func() {
		for _, kind := range installOrder() {
			f.events.audit[kind] = true
		}
	})
}

func (f *Feed) takeEvents() events {
	f.mu.Lock()
	defer f.mu.Unlock()
	n := f.events
	f.events = events{}
	return n
}

func (f *Feed) takeFacts(limit int) Facts {
	f.mu.Lock()
	defer f.mu.Unlock()
	var facts Facts
	facts.Links = takeSorted(&f.links, &f.nextLinks, &limit, strings.Compare)
	facts.Addresses = takeSorted(&f.addresses, &f.nextAddresses, &limit, func(a, b Address) int {
		return cmp.Or(strings.Compare(a.Link, b.Link), a.Prefix.Compare(b.Prefix))
	})
	facts.Routes = take(&f.routes, &limit)
	facts.Labels = take(&f.labels, &limit)
	facts.More = len(f.links)+len(f.addresses)+len(f.routes)+len(f.labels) > 0
	if facts.More {
		f.signal()
	}
	return facts
}

// takeSorted is take in the order of the keys, of which next holds those that are
// left of the last sorting. Neighbours share the nodes of the reader's trees, so a
// batch of them copies fewer.
func takeSorted[K comparable, V any](m *map[K]V, next *[]K, budget *int, compare func(K, K) int) []V {
	var values []V
	for ; *budget > 0 && len(*m) > 0; *budget-- {
		if len(*next) == 0 {
			*next = slices.SortedFunc(maps.Keys(*m), compare)
		}
		key := (*next)[0]
		*next = (*next)[1:]
		values = append(values, (*m)[key])
		delete(*m, key)
	}
	if len(*m) == 0 {
		*m, *next = nil, nil
	}
	return values
}

// take moves values out of a map for as long as the budget lasts.
func take[K comparable, V any](m *map[K]V, budget *int) []V {
	var values []V
	for key, value := range *m {
		if *budget <= 0 {
			return values
		}
		*budget--
		values = append(values, value)
		delete(*m, key)
	}
	*m = nil
	return values
}
