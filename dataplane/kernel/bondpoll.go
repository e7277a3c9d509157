package kernel

import "github.com/srconfd/srconfd/dataplane"

// lacpBudget is how many bonds and members one poll reads.
const lacpBudget = 64

// pollLACP reads the bonds and members whose turn it is. Linux announces that it starts
// or stops using a member, but not that one in use has found a partner, nor who that is.
func (w *watcher) pollLACP() {
	b := w.backend
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, l := range b.links.nextInLACP(lacpBudget) {
		fresh, err := getLink(w.conn, l.Name)
		if err != nil || fresh.Index != l.Index || fresh.master != l.master {
			continue // an event or the next poll will tell
		}
		if fresh.Aggregator != l.Aggregator || fresh.Member != l.Member {
			// The rest is left to events, whose handling depends on the state before them.
			l.Aggregator, l.Member = fresh.Aggregator, fresh.Member
			b.links.update(l, false)
			w.feed.Link(dataplane.LinkFact{LinkState: b.linkState(l)})
		}
	}
}
