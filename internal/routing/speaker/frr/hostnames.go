package frr

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

const (
	systemIDForm = `[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}`
	// shownName is how much of a host name every release shows in an LSP's id. FRR 10.8 shows 15.
	shownName = 14
)

var (
	systemID        = regexp.MustCompile(`^` + systemIDForm + `$`)
	hostnameLine    = regexp.MustCompile(`^(?:\d|\s+(\*))\s+(` + systemIDForm + `)(?: (.*))?$`)
	hostnameHeading = regexp.MustCompile(`^(?:vrf +: .*|Level +System ID +Dynamic Hostname *)$`)
)

// hostnames undoes FRR's habit of showing a host name in place of a system id.
type hostnames struct {
	own system
	// systems holds those of each shown name, by rising system id. Names need not be unique.
	systems map[string][]system
}

type system struct{ id, name string }

// shown returns what all forms of a name have in common, whole or cut short.
func shown(name string) string { return strings.TrimSpace(name[:min(len(name), shownName)]) }

// parseHostnames reads "show isis hostname".
func parseHostnames(r *reply) hostnames {
	names := hostnames{systems: map[string][]system{}}
	headed := false
	for _, line := range r.lines {
		switch m := hostnameLine.FindStringSubmatch(line); {
		case hostnameHeading.MatchString(line):
			headed = true
		case m == nil:
			r.notUnderstood(line)
		case m[1] != "":
			names.own = system{m[2], strings.TrimSpace(m[3])}
		default:
			names.systems[shown(m[3])] = append(names.systems[shown(m[3])], system{m[2], strings.TrimSpace(m[3])})
		}
	}
	if !headed && names.own.id == "" {
		r.fail("with " + quote(r.unknown))
	}
	for _, systems := range names.systems {
		slices.SortFunc(systems, func(a, b system) int { return cmp.Compare(a.id, b.id) })
	}
	return names
}

// called returns the other routers that have a name. short is a form of it
// that still has its leading spaces.
func (h hostnames) called(short, whole string) (systems []system) {
	for _, s := range h.systems[shown(short)] {
		if s.name == whole && s.id != h.own.id {
			systems = append(systems, s)
		}
	}
	return systems
}

// after returns the lowest system id above previous that an LSP may have, given
// the name in its id and, if it has one, that in its body. The database is
// listed in order of system id, which tells namesakes apart.
func (h hostnames) after(previous, short, whole string) string {
	candidates := h.called(short, whole)
	if len(candidates) == 0 {
		candidates = h.systems[shown(short)]
	}
	for _, s := range candidates {
		if s.id > previous && s.id != h.own.id && strings.HasPrefix(s.name, strings.TrimSpace(short)) {
			return s.id
		}
	}
	if systemID.MatchString(short) {
		return short
	}
	return ""
}
