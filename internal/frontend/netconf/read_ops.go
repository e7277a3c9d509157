package netconf

import (
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
)

// get serves all of operational, and not only running with state. Clients that
// predate NMDA have no other way to see a link or a route that nobody configured.
func (*session) get(c mgmt.Call, r *request) (body, error) {
	return retrieve(c, r, datastore.Operational, r.leaf("with-defaults").String(), r.filter)
}

func (*session) getConfig(c mgmt.Call, r *request) (body, error) {
	source, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	return retrieve(c, r, source, r.leaf("with-defaults").String(), r.filter)
}

func (*session) getData(c mgmt.Call, r *request) (body, error) {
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
	return retrieve(c, r, source, mode, selection)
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

// retrieve answers a read. mode is that of RFC 6243.
func retrieve(c mgmt.Call, r *request, source datastore.Name, mode string, selection filter.Filter) (body, error) {
	query := mgmt.Query{Source: source, Filter: selection}
	switch mode {
	case "report-all", "report-all-tagged":
		query.Defaults = mgmt.ReportAll
	case "trim":
		query.Defaults = mgmt.Trim
	}
	root, err := c.Get(query)
	if err != nil {
		return nil, err
	}
	namespace := r.operation.Module().Namespace()
	if namespace == baseNamespace {
		namespace = ""
	}
	options := codec.WriteOptions{Origin: r.has("with-origin"), TagDefaults: mode == "report-all-tagged"}
	return dataBody(namespace, root, options), nil
}

func (*session) getSchema(c mgmt.Call, r *request) (body, error) {
	if err := r.require("identifier"); err != nil {
		return nil, err
	}
	var format string
	if id := r.leaf("format").Identity(); id != nil {
		format = id.Name()
	}
	text, err := c.GetSchema(r.trimmed("identifier"), r.trimmed("version"), format)
	if err != nil {
		return nil, err
	}
	return func(o *output) { o.elementIn(1, "data", r.operation.Module().Namespace(), text) }, nil
}
