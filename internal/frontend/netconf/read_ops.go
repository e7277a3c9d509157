package netconf

import (
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
)

// get serves all of operational, and not only running with state. Clients that
// predate NMDA have no other way to see a link or a route that nobody configured.
func (s *Session) get(r *request) (body, error) {
	return s.retrieve(r, datastore.Operational, r.leaf("with-defaults").String(), r.filter)
}

func (s *Session) getConfig(r *request) (body, error) {
	source, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	return s.retrieve(r, source, r.leaf("with-defaults").String(), r.filter)
}

func (s *Session) getData(r *request) (body, error) {
	source, err := r.datastore("datastore")
	if err != nil {
		return nil, err
	}
	for _, name := range []string{"with-origin", "origin-filter", "negated-origin-filter"} {
		if r.has(name) && source != datastore.Operational {
			return nil, refuseElement(tree.TagInvalidValue, name,
				"<%s> applies only to ds:operational, since only that has origins", name)
		}
	}
	selection := r.filter.WithMaxDepth(int(r.leaf("max-depth").Uint()))
	if r.has("config-filter") {
		selection = selection.WithConfig(r.leaf("config-filter").Bool())
	}
	if r.has("origin-filter") {
		selection = selection.WithOrigins(r.origins("origin-filter"), false)
	} else if r.has("negated-origin-filter") {
		selection = selection.WithOrigins(r.origins("negated-origin-filter"), true)
	}
	mode := r.leaf("with-defaults").String()
	if source == datastore.Operational && (mode == "" || mode == "explicit") {
		mode = "report-all" // operational holds the values in use (RFC 8526 §3.1.1.2)
	}
	return s.retrieve(r, source, mode, selection)
}

func (r *request) origins(parameter string) []tree.Origin {
	var origins []tree.Origin
	for _, value := range r.input.LeafList(child(r.input.Schema(), parameter)) {
		for origin := tree.Intended; origin <= tree.Unknown; origin++ {
			if origin.String() == value.Identity().Name() {
				origins = append(origins, origin)
			}
		}
	}
	return origins
}

func (s *Session) retrieve(r *request, source datastore.Name, defaults string, selection filter.Filter) (body, error) {
	root, err := s.view(source, defaults)
	if err != nil {
		return nil, err
	}
	root, err = selection.Apply(root)
	if err != nil {
		return nil, err
	}
	namespace := r.operation.Module().Namespace()
	if namespace == baseNamespace {
		namespace = ""
	}
	return dataBody(namespace, root, codec.WriteOptions{
		Origin: r.has("with-origin"), TagDefaults: defaults == "report-all-tagged",
	}), nil
}

// view returns what the session may read of a datastore, in a mode of RFC 6243.
// Defaults go in before access control, which may hide them too, and filters
// come after it, or they could probe what is hidden.
func (s *Session) view(source datastore.Name, defaults string) (*tree.Node, error) {
	root, err := s.server.cfg.Datastores.Get(source)
	if err != nil {
		return nil, err
	}
	running := s.running()
	switch all := defaults == "report-all" || defaults == "report-all-tagged"; {
	case all && source == datastore.Operational:
		// A default is in use in what is configured, not in what the system merely found.
		root = tree.Union(tree.WithDefaults(running, s.server.validator.Defaults(running, false)), root)
	case all:
		root = tree.WithDefaults(root, s.server.validator.Defaults(root, false))
	case defaults == "trim":
		root = tree.WithoutDefaults(root)
	}
	return s.server.cfg.Access.Readable(s.author(), running, root), nil
}

func (s *Session) getSchema(r *request) (body, error) {
	if err := r.require("identifier"); err != nil {
		return nil, err
	}
	var format string
	if id := r.leaf("format").Identity(); id != nil {
		format = id.Name()
	}
	text, err := s.server.library.Source(r.trimmed("identifier"), r.trimmed("version"), format)
	if err != nil {
		return nil, err
	}
	return func(o *output) { o.elementIn(1, "data", r.operation.Module().Namespace(), text) }, nil
}
