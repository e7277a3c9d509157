package dataplane

import (
	"errors"
	"fmt"
)

// A Reader answers questions about the kernel. It is safe for concurrent use,
// and does not wait for the reconciler.
type Reader interface {
	// Capabilities says what this kernel can do. It does not change.
	Capabilities() Capabilities
	// Read returns what is at each entry's key.
	Read(entries []Entry) ([]Held, error)
	// Counters returns the counters of one SID, summed over hops, or of one filter,
	// Counter or Label (see CountedPort), or else ErrAbsent.
	Counters(Key) (Counters, error)
	// LinkStats returns a link's counters, or ErrAbsent.
	LinkStats(link string) (LinkStats, error)
	// Neighbors returns the neighbours on a link, or on all if link is empty.
	Neighbors(link string) ([]Neighbor, error)
	// Sysctl returns the value at a Sysctl's Path, or ErrAbsent.
	Sysctl(path string) (int, error)
}

// A Backend is a kernel, real or simulated. Beyond Reader and Close, its methods
// are for one Reconciler.
//
// The packages kernel and memory implement it. Later versions may add methods to
// Backend and Reader, so another implementation should embed one of those two.
type Backend interface {
	Reader
	// BootID changes whenever the kernel has forgotten our settings.
	BootID() string
	// Watch reports the present facts to the feed, and changes from then on.
	// It replaces any earlier feed.
	Watch(*Feed) error
	// Sync returns once the feed has been told of every change made so far.
	Sync() error
	// Owned lists the entries of one kind that carry our mark.
	Owned(Kind) ([]Entry, error)
	// Write applies valid writes of one kind in order, and sets Err in those
	// that fail.
	Write([]Write)
	// Close leaves forwarding in place.
	Close() error
}

// Held is what the kernel has at a key.
type Held struct {
	// Entry is nil if the key is free or another owner's. Settings and
	// addresses have no owner, and so are always given.
	Entry Entry
	// Owner describes the other owner, as in "protocol isis".
	Owner string
}

// Op is a way to write an entry.
type Op uint8

// The operations.
const (
	Create  Op = iota // fails with ErrExists if the key is taken
	Replace           // overwrites what is there
	Delete            // succeeds if nothing is there
)

// A Write is one change to the kernel.
type Write struct {
	Op    Op
	Entry Entry
	Err   error
}

var (
	// ErrExists is a Create's error when the key is taken.
	ErrExists = errors.New("already exists")
	// ErrAbsent is a Reader's error when there is nothing to read.
	ErrAbsent = errors.New("not in the kernel")
)

// A WaitError says that an entry is sound, but that the kernel is not ready for
// it: a link is absent or down, or a gateway is out of reach.
type WaitError struct{ Reason string }

func (e *WaitError) Error() string { return e.Reason }

// Waitf formats a WaitError.
func Waitf(format string, args ...any) error { return &WaitError{fmt.Sprintf(format, args...)} }

// An OwnerError says that another program holds an entry's key.
type OwnerError struct{ Owner string }

func (e *OwnerError) Error() string {
	return "belongs to another owner (" + e.Owner + "): remove it there, or choose another value"
}

// Marked returns everything in a back end that carries our mark: links, routes,
// labels, rules, filters and what counts. It writes nothing.
func Marked(b Backend) (Set, error) {
	marked := Set{}.Edit()
	for _, kind := range installOrder() {
		if kind.claimed() {
			continue
		}
		owned, err := b.Owned(kind)
		if err != nil {
			return Set{}, fmt.Errorf("reading our entries from the kernel: %w", err)
		}
		for _, e := range owned {
			marked.Put(e)
		}
	}
	return marked.Set(), nil
}
