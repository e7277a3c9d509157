package convert

import (
	"slices"
	"strconv"
	"strings"
)

// peerTypes leaves out each peer-type that only repeats what the AS numbers say.
func (c *converter) peerTypes() {
	tops := c.root.all(bgpModule, "bgp")
	own := below(tops, bgpModule, "global", "as")
	if len(own) == 0 {
		return
	}
	groups := map[string]*element{}
	for _, group := range below(tops, bgpModule, "peer-groups", "peer-group") {
		groups[group.first(bgpModule, "peer-group-name").content()] = group
	}
	// kinds holds the types of the sessions that a neighbour or a group configures.
	kinds := map[*element][]string{}
	for _, group := range groups {
		if as := group.first(bgpModule, "peer-as"); as != nil {
			kinds[group] = []string{peerType(own[0], as)}
		}
	}
	for _, neighbor := range below(tops, bgpModule, "neighbors", "neighbor") {
		group := groups[neighbor.first(bgpModule, "peer-group").content()]
		as := neighbor.first(bgpModule, "peer-as")
		if as == nil {
			as = group.first(bgpModule, "peer-as")
		}
		kinds[neighbor] = []string{peerType(own[0], as)}
		kinds[group] = append(kinds[group], kinds[neighbor]...)
	}
	for entry, implied := range kinds {
		leaf := entry.first(bgpModule, "peer-type")
		differs := func(kind string) bool { return kind == "" || !strings.EqualFold(kind, leaf.text) }
		if leaf != nil && leaf.problem == "" && !slices.ContainsFunc(implied, differs) {
			leaf.use = skipped
		}
	}
}

// peerType returns the type of a session between two ASes, or "" if one is not given as a number.
func peerType(own, peer *element) string {
	a, errOwn := strconv.ParseUint(own.content(), 10, 32)
	b, errPeer := strconv.ParseUint(peer.content(), 10, 32)
	switch {
	case errOwn != nil || errPeer != nil:
		return ""
	case a == b:
		return "INTERNAL"
	}
	return "EXTERNAL"
}

// markUnusedSets finds the defined sets whose absence changes nothing, and the containers that hold only such.
func (c *converter) markUnusedSets() {
	named := map[string]bool{}
	findSetNames(c.root, named)
	for _, sets := range c.root.all("ietf-routing-policy", "routing-policy", "defined-sets") {
		markUnused(sets, named)
	}
}

// findSetNames records the values that may refer to a set, whether or not their nodes are served.
func findSetNames(e *element, named map[string]bool) {
	if strings.Contains(e.name, "set") {
		named[e.text] = true
	}
	for _, child := range e.children {
		if child.name != "defined-sets" {
			findSetNames(child, named)
		}
	}
}

func markUnused(container *element, named map[string]bool) {
	isName := func(e *element) bool { return e.name == "name" || strings.HasSuffix(e.name, "-set-name") }
	for _, e := range container.children {
		if strings.HasSuffix(e.name, "-sets") {
			markUnused(e, named)
		} else if i := slices.IndexFunc(e.children, isName); i >= 0 && strings.HasSuffix(e.name, "-set") {
			e.unused = !named[e.children[i].text]
		}
	}
	container.unused = len(container.children) > 0 &&
		!slices.ContainsFunc(container.children, func(e *element) bool { return !e.unused })
}
