package dataplane

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/srconfd/srconfd/internal/lib/multimap"
)

// A ClaimStore keeps claims across restarts. Its keys and values are opaque.
type ClaimStore interface {
	// Load returns all claims.
	Load() (map[string][]byte, error)
	// Write stores changes atomically and syncs them. A nil value deletes.
	Write(changes map[string][]byte) error
}

// A claim records that we changed an address or a setting, neither of which can
// carry an owner's mark. It is stored as JSON, before the kernel is touched.
type claim struct {
	Boot string `json:"boot"`
	// Index follows the link through a rename, and tells it from a later one of the same name.
	Index    int      `json:"index,omitempty"`
	Previous *setting `json:"previous,omitempty"`
	// Ours holds the value that we last asked for and, before it, the one of
	// ours that it replaces: a crash can leave either in the kernel.
	Ours []setting `json:"ours"`
}

// A setting is any entry of a claimed kind, in a form that JSON can restore.
type setting struct {
	Sysctl       *Sysctl       `json:"sysctl,omitempty"`
	TunnelSource *TunnelSource `json:"tunnel-source,omitempty"`
	Master       *LinkMaster   `json:"master,omitempty"`
	MTU          *LinkMTU      `json:"mtu,omitempty"`
	Port         *BridgePort   `json:"port,omitempty"`
	VLAN         *BridgeVLAN   `json:"vlan,omitempty"`
	Up           *LinkUp       `json:"up,omitempty"`
	Address      *Address      `json:"address,omitempty"`

	// MasterIndex follows the master in Master through a rename. It is 0 if there is none, or it is not known.
	MasterIndex int `json:"master-index,omitempty"`
}

func as[T Entry](e Entry) *T {
	if v, ok := e.(T); ok {
		return new(v) // &v would allocate for entries of other types too
	}
	return nil
}

func settingOf(e Entry) setting {
	return setting{
		Sysctl: as[Sysctl](e), TunnelSource: as[TunnelSource](e), Master: as[LinkMaster](e), MTU: as[LinkMTU](e),
		Port: as[BridgePort](e), VLAN: as[BridgeVLAN](e), Up: as[LinkUp](e), Address: as[Address](e),
	}
}

// setting returns an entry as a claim records it.
func (t linkTable) setting(e Entry) setting {
	s := settingOf(e)
	if s.Master != nil {
		s.MasterIndex = t[s.Master.Master].Index
	}
	return s
}

// unpack returns the entry, or nil, and the link that it belongs to, or "".
func (s *setting) unpack() (e Entry, link string) {
	switch {
	case s == nil:
	case s.Sysctl != nil:
		return *s.Sysctl, s.Sysctl.Link()
	case s.TunnelSource != nil:
		return *s.TunnelSource, ""
	case s.Master != nil:
		return *s.Master, s.Master.Link
	case s.MTU != nil:
		return *s.MTU, s.MTU.Link
	case s.Port != nil:
		return *s.Port, s.Port.Link
	case s.VLAN != nil:
		return *s.VLAN, s.VLAN.Link
	case s.Up != nil:
		return *s.Up, s.Up.Link
	case s.Address != nil:
		return *s.Address, s.Address.Link
	}
	return nil, ""
}

// linkOf returns the link that a setting or an address belongs to, or "".
func linkOf(e Entry) string {
	s := settingOf(e)
	_, link := s.unpack()
	return link
}

func (c claim) latest() Entry {
	if len(c.Ours) == 0 {
		return nil
	}
	e, _ := c.Ours[len(c.Ours)-1].unpack()
	return e
}

func (c claim) covers(e Entry) bool {
	return slices.ContainsFunc(c.Ours, func(s setting) bool {
		ours, _ := s.unpack()
		return Equal(ours, e)
	})
}

// claims is the set of claims, with the changes that the store has yet to see.
type claims struct {
	store   ClaimStore
	boot    string
	byKey   map[Key]claim
	byLink  multimap.Map[int, Key] // by the index of each link that a claim names
	unsaved map[string][]byte
}

func loadClaims(store ClaimStore, boot string) (*claims, error) {
	c := &claims{store: store, boot: boot, byKey: map[Key]claim{}}
	if store == nil {
		return c, nil
	}
	stored, err := store.Load()
	if err != nil {
		return nil, fmt.Errorf("loading claims: %w", err)
	}
	for name, value := range stored {
		var one claim
		err = json.Unmarshal(value, &one)
		if err == nil && one.latest() == nil {
			err = errors.New("it names no setting")
		}
		if err != nil {
			return nil, fmt.Errorf("the stored claim on %q is damaged: %w", name, err)
		}
		if one.Boot == boot {
			c.add(one)
		} else {
			put(&c.unsaved, name, nil)
		}
	}
	return c, nil
}

// get returns the claim on a key, unless it was made on an earlier link.
func (c *claims) get(key Key, index int) (claim, bool) {
	one, ok := c.byKey[key]
	return one, ok && one.Index == index
}

// record notes that want is about to replace have.
func (c *claims) record(have, want Entry, links linkTable) {
	if sysctl, ok := want.(Sysctl); ok {
		want = Sysctl{Path: sysctl.Path, Value: sysctl.Value} // as it reads back
	}
	index, wanted := links[linkOf(want)].Index, links.setting(want)
	one, ok := c.get(want.Key(), index)
	switch {
	case ok && Equal(one.latest(), want) && one.Ours[len(one.Ours)-1].MasterIndex == wanted.MasterIndex:
		return
	case ok && one.covers(have):
		one.Ours = []setting{links.setting(have), wanted}
	case ok:
		one.Ours = []setting{wanted}
	default:
		one = claim{Boot: c.boot, Index: index, Ours: []setting{wanted}}
		if have != nil {
			one.Previous = new(links.setting(have))
		}
	}
	c.set(one)
}

// set replaces the claim on a key, here and at the next save.
func (c *claims) set(one claim) {
	c.add(one)
	value, _ := json.Marshal(one) // plain data cannot fail
	put(&c.unsaved, one.latest().Key().String(), value)
}

func (c *claims) add(one claim) {
	key := one.latest().Key()
	c.index(key, c.byKey[key], false)
	c.index(key, one, true)
	c.byKey[key] = one
}

func (c *claims) drop(key Key) {
	if one, ok := c.byKey[key]; ok {
		c.index(key, one, false)
		delete(c.byKey, key)
		put(&c.unsaved, key.String(), nil)
	}
}

// index files a claim under the links that it names, or takes it out again.
func (c *claims) index(key Key, one claim, present bool) {
	file := func(index int) {
		if index != 0 {
			c.byLink.Set(index, key, present)
		}
	}
	file(one.Index)
	if one.Previous != nil {
		file(one.Previous.MasterIndex)
	}
	for _, s := range one.Ours {
		file(s.MasterIndex)
	}
}

func (c *claims) save() error {
	if c.store != nil && len(c.unsaved) > 0 {
		if err := c.store.Write(c.unsaved); err != nil {
			return fmt.Errorf("recording the previous value: %w", err)
		}
	}
	c.unsaved = nil
	return nil
}
