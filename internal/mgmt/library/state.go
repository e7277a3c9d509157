package library

import (
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

// setName names the one module set and the one schema, which every datastore has.
const setName = "complete"

// lazily returns the container at path, which is made when it is first read.
func lazily[T any](s *schema.Schema, path string, describe func() T) *tree.Node {
	binding := bind.Must[T](s.Root().MustFind(path))
	return tree.Lazy(binding.Schema(), func() *tree.Node { return binding.Encode(describe()) })
}

// A version is one revision of a module or submodule.
type version struct {
	Name     string `yang:"name"`
	Revision string `yang:"revision"`
}

// module is what the three lists of modules have in common.
type module struct {
	version

	Namespace  string    `yang:"namespace"`
	Submodules []version `yang:"submodule"`
}

func describe(m *schema.Module) module {
	d := module{version: version{m.Name(), m.Revision()}, Namespace: m.Namespace()}
	for _, sub := range m.Submodules() {
		d.Submodules = append(d.Submodules, version{sub.Name, sub.Revision})
	}
	return d
}

// yangLibrary is the library of RFC 8525.
type yangLibrary struct {
	Sets       []moduleSet      `yang:"module-set"`
	Schemas    []schemaEntry    `yang:"schema"`
	Datastores []datastoreEntry `yang:"datastore"`
	ContentID  string           `yang:"content-id"`
}

type moduleSet struct {
	Name        string              `yang:"name"`
	Implemented []implementedModule `yang:"module"`
	ImportOnly  []module            `yang:"import-only-module"`
}

type implementedModule struct {
	module

	Features   []string `yang:"feature"`
	Deviations []string `yang:"deviation"`
}

type schemaEntry struct {
	Name string   `yang:"name"`
	Sets []string `yang:"module-set"`
}

type datastoreEntry struct {
	Name   *schema.Identity `yang:"name"`
	Schema string           `yang:"schema"`
}

func (l *Library) yangLibrary() yangLibrary {
	set := moduleSet{Name: setName}
	for _, m := range l.schema.Modules() {
		if m.Implemented() {
			set.Implemented = append(set.Implemented, implementedModule{describe(m), m.Features(), deviationNames(m)})
		} else {
			set.ImportOnly = append(set.ImportOnly, describe(m))
		}
	}
	library := yangLibrary{
		Sets:      []moduleSet{set},
		Schemas:   []schemaEntry{{Name: setName, Sets: []string{setName}}},
		ContentID: l.contentID,
	}
	for _, name := range l.datastores {
		library.Datastores = append(library.Datastores, datastoreEntry{Name: name, Schema: setName})
	}
	return library
}

// modulesState is the older library of RFC 7895.
type modulesState struct {
	SetID   string        `yang:"module-set-id"`
	Modules []moduleState `yang:"module"`
}

type moduleState struct {
	module

	Features    []string  `yang:"feature"`
	Deviations  []version `yang:"deviation"`
	Conformance string    `yang:"conformance-type"`
}

func (l *Library) modulesState() modulesState {
	state := modulesState{SetID: l.contentID}
	for _, m := range l.schema.Modules() {
		entry := moduleState{module: describe(m), Features: m.Features(), Conformance: "import"}
		if m.Implemented() {
			entry.Conformance = "implement"
		}
		for _, d := range m.Deviations() {
			entry.Deviations = append(entry.Deviations, version{d.Name(), d.Revision()})
		}
		state.Modules = append(state.Modules, entry)
	}
	return state
}

// schemaList is what get-schema can return (RFC 6022).
type schemaList struct {
	Files []schemaFile `yang:"schemas/schema"`
}

type schemaFile struct {
	Identifier string           `yang:"identifier"`
	Version    string           `yang:"version"`
	Format     *schema.Identity `yang:"format"`
	Namespace  string           `yang:"namespace"`
	Locations  []string         `yang:"location"`
}

func (l *Library) schemas() (list schemaList) {
	format := l.schema.Module("ietf-netconf-monitoring").Identity("yang")
	for _, m := range l.schema.Modules() {
		for _, f := range files(m) {
			list.Files = append(list.Files, schemaFile{
				Identifier: f.Name, Version: f.Revision, Format: format,
				Namespace: m.Namespace(), Locations: []string{"NETCONF"},
			})
		}
	}
	return list
}
