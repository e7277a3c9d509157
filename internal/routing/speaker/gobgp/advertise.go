package gobgp

import (
	"fmt"
	"iter"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/osrg/gobgp/v4/pkg/apiutil"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp"
	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
)

// pathBatch bounds how long one call keeps GoBGP from its sessions.
const pathBatch = 256

// A refusal is a route that is to be advertised, but that GoBGP does not hold.
type refusal struct {
	variant

	reason string
}

// advertise hands changes to GoBGP, and tries again what it has refused before.
// The error tells of all routes that are not advertised.
func (in *instance) advertise(changes iter.Seq[bgp.Change]) error {
	var fresh, gone []variant
	flush := func() {
		in.announce(fresh)
		in.withdraw(gone)
		fresh, gone = fresh[:0], gone[:0]
	}
	for c := range changes {
		var before, after []variant
		if c.HasOld {
			before = variants(c.Old)
		}
		if c.HasNew {
			after = variants(c.New)
		}
		fresh = append(fresh, after...)
		for _, old := range before {
			delete(in.refused, old.key())
			if !slices.ContainsFunc(after, old.replacedBy) {
				gone = append(gone, old)
			}
		}
		if len(fresh)+len(gone) >= pathBatch {
			flush()
		}
	}
	flush()
	if len(in.refused) > 0 && time.Now().After(in.retryAt) {
		in.retryAt = time.Now().Add(retryInterval)
		for _, r := range slices.Collect(maps.Values(in.refused)) {
			delete(in.refused, r.key())
			in.announce([]variant{r.variant})
		}
	}
	if len(in.refused) == 0 {
		return nil
	}
	first := slices.MinFunc(slices.Collect(maps.Values(in.refused)), func(a, b refusal) int {
		return strings.Compare(a.reason, b.reason)
	})
	return fmt.Errorf("the speaker refuses to advertise %d of the routes, such as %s", len(in.refused), first.reason)
}

// replacedBy reports whether adding next removes v. To GoBGP, a route from another source is another route.
func (v variant) replacedBy(next variant) bool {
	a, b := v.Path, next.Path
	sameSource := a.From.Addr == b.From.Addr && a.From.ID == b.From.ID && a.From.AS == b.From.AS
	return v.outside == next.outside && sameSource && reflect.DeepEqual(a.Link, b.Link)
}

func (in *instance) announce(batch []variant) {
	switch err := in.addPaths(batch); {
	case err == nil:
	case len(batch) > 1:
		// GoBGP takes the rest of a batch, but does not say which it refused.
		for i := range batch {
			in.announce(batch[i : i+1])
		}
	default:
		in.refused[batch[0].key()] = refusal{batch[0], fmt.Sprintf("%s: %v", batch[0].Path.Describe(), err)}
		in.withdraw(batch) // an earlier version must not stand in for it
	}
}

func (in *instance) addPaths(batch []variant) (err error) {
	if len(batch) == 0 {
		return nil
	}
	paths := make([]*apiutil.Path, len(batch))
	for i, a := range batch {
		paths[i], err = encode(a, in.config)
		if err != nil {
			return err
		}
	}
	_, err = in.server.AddPath(apiutil.AddPathRequest{Paths: paths})
	return err
}

// withdraw uses DeletePath, since AddPath keeps an identifier for ever, even of a withdrawal.
func (in *instance) withdraw(batch []variant) {
	var paths []*apiutil.Path
	for _, a := range batch {
		// Without attributes there is nothing to refuse, and GoBGP deletes all or none.
		bare := *a.Path
		bare.Attributes = new(route.Attributes)
		path, err := encode(variant{bgp.Advertisement{Path: &bare}, a.outside}, in.config)
		if err == nil { // or else it was never added
			paths = append(paths, path)
		}
	}
	if len(paths) == 0 {
		return
	}
	if err := in.server.DeletePath(apiutil.DeletePathRequest{Paths: paths}); err != nil {
		in.log.Error("the BGP speaker refused to withdraw routes", "error", err)
	}
}
