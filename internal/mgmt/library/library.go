// Package library tells clients which schema the server has: in hello's
// capabilities, in the YANG library (RFC 8525, RFC 7895), and through the list
// of schemas and get-schema of RFC 6022.
package library

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/lib/spelling"
	"github.com/srconfd/srconfd/yang/schema"
)

// A Library describes one schema. It is a state provider, and never changes.
type Library struct {
	schema     *schema.Schema
	datastores []*schema.Identity
	contentID  string
	state      *tree.Node
}

// New describes a schema that is served in the given datastores, which are
// named as in ietf-datastores.
func New(s *schema.Schema, datastores []string) (*Library, error) {
	for _, name := range []string{"ietf-datastores", "ietf-yang-library", "ietf-netconf-monitoring"} {
		if s.Module(name) == nil {
			return nil, fmt.Errorf("YANG library: the schema lacks %s", name)
		}
	}
	l := &Library{schema: s}
	for _, name := range slices.Sorted(slices.Values(datastores)) {
		id := s.Module("ietf-datastores").Identity(name)
		if id == nil {
			return nil, fmt.Errorf("YANG library: there is no datastore %q", name)
		}
		l.datastores = append(l.datastores, id)
	}
	l.contentID = l.digest()

	root := tree.Build(s.Root())
	root.Add(lazily(s, "/ietf-yang-library:yang-library", l.yangLibrary))
	root.Add(lazily(s, "/ietf-yang-library:modules-state", l.modulesState))
	root.Add(lazily(s, "/ietf-netconf-monitoring:netconf-state", l.schemas))
	l.state = root.Node()
	return l, nil
}

// digest covers the modules' text too, so that a client's cache notices a
// module that changed without a new revision.
func (l *Library) digest() string {
	h := sha256.New()
	fmt.Fprintln(h, l.datastores)
	for _, m := range l.schema.Modules() {
		fmt.Fprintln(h, moduleURI(m), m.Implemented(), m.Source(), m.Submodules())
	}
	return hex.EncodeToString(h.Sum(nil)[:8])
}

// State returns /yang-library, /modules-state and /netconf-state/schemas.
func (l *Library) State(*tree.Node) *tree.Node { return l.state }

// Capabilities returns hello's URIs for both versions of the YANG library, and
// for the YANG 1.0 modules. Those in YANG 1.1 are announced only through the
// library (RFC 7950 §5.6.4).
func (l *Library) Capabilities() []string {
	const base = "urn:ietf:params:netconf:capability:yang-library:"
	revision := l.schema.Module("ietf-yang-library").Revision()
	uris := []string{
		base + "1.0?revision=" + revision + "&module-set-id=" + l.contentID,
		base + "1.1?revision=" + revision + "&content-id=" + l.contentID,
	}
	for _, m := range l.schema.Modules() {
		if m.YANGVersion() == "1" {
			uris = append(uris, moduleURI(m))
		}
	}
	return uris
}

// moduleURI follows RFC 6020 §5.6.4.
func moduleURI(m *schema.Module) string {
	uri := m.Namespace() + "?module=" + m.Name()
	add := func(parameter string, values ...string) {
		if joined := strings.Join(values, ","); joined != "" {
			uri += "&" + parameter + "=" + joined
		}
	}
	add("revision", m.Revision())
	add("features", m.Features()...)
	add("deviations", deviationNames(m)...)
	return uri
}

func deviationNames(m *schema.Module) (names []string) {
	for _, d := range m.Deviations() {
		names = append(names, d.Name())
	}
	return names
}

// files returns the module itself and its submodules.
func files(m *schema.Module) []schema.Submodule {
	return append([]schema.Submodule{{Name: m.Name(), Revision: m.Revision(), Source: m.Source()}}, m.Submodules()...)
}

// Source answers get-schema with the text of a module or submodule. The version
// and the name of the format's identity may be empty.
func (l *Library) Source(identifier, version, format string) (string, error) {
	var names []string
	for _, m := range l.schema.Modules() {
		for _, f := range files(m) {
			switch {
			case f.Name != identifier:
				names = append(names, f.Name)
			case version != "" && version != f.Revision:
				return "", invalid("version", "%s is not available in version %q; ask for %q",
					identifier, version, f.Revision)
			case format != "" && format != "yang":
				return "", invalid("format", "%s is not available in the format %q; ask for yang", identifier, format)
			default:
				return f.Source, nil
			}
		}
	}
	if near := spelling.Nearest(identifier, names); near != "" {
		return "", invalid("identifier", "there is no schema %q; did you mean %q?", identifier, near)
	}
	return "", invalid("identifier", "there is no schema %q; /netconf-state/schemas lists them", identifier)
}

func invalid(element, format string, args ...any) error {
	return tree.Errorf(tree.TagInvalidValue, nil, format, args...).WithInfo("bad-element", element)
}
