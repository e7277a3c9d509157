package netconf

import (
	"net/url"
	"strconv"
	"strings"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/yang/schema"
)

// compare answers with the YANG Patch that turns source into target (RFC 9144).
func (*session) compare(c mgmt.Call, r *request) (body, error) {
	source, err := r.datastore("source")
	if err != nil {
		return nil, err
	}
	target, err := r.datastore("target")
	if err != nil {
		return nil, err
	}
	q := mgmt.Comparison{Source: source, Target: target, All: r.has("all"), Origins: r.has("report-origin")}
	if r.has("subtree-filter") || r.has("xpath-filter") {
		q.Filter = &r.filter
	}
	patch, err := c.Compare(q)
	if err != nil {
		return nil, err
	}
	namespace := r.operation.Module().Namespace()
	if patch == nil {
		return func(o *output) { o.enclose(1, "no-matches", namespace, func(*output) {}) }, nil
	}
	return func(o *output) {
		o.enclose(1, "differences", namespace, func(o *output) {
			o.enclose(2, "yang-patch", "", func(o *output) { o.patch(q, patch) })
		})
	}, nil
}

func (o *output) patch(q mgmt.Comparison, patch *mgmt.Patch) {
	o.element(3, "patch-id", q.Source.String()+" to "+q.Target.String())
	id := 0
	for e := range patch.Edits() {
		id++
		o.enclose(3, "edit", "", func(o *output) {
			o.element(4, "edit-id", strconv.Itoa(id))
			o.element(4, "operation", e.Operation)
			o.element(4, "target", resourcePath(e.Target))
			if e.Point != nil {
				o.element(4, "point", resourcePath(e.Point))
			}
			if e.Where != "" {
				o.element(4, "where", e.Where)
			}
			s := e.Target[len(e.Target)-1].Schema
			o.patchValue("value", s, e.Value, q.Origins && q.Target == datastore.Operational)
			o.patchValue("source-value", s, e.SourceValue, q.Origins && q.Source == datastore.Operational)
		})
		if o.flush() != nil {
			return
		}
	}
}

// patchValue writes the node of schema s, which is n or a member of n.
func (o *output) patchValue(name string, s *schema.Node, n *tree.Node, origins bool) {
	if n == nil {
		return
	}
	options := codec.WriteOptions{Depth: 5, Self: true, Origin: origins}
	o.enclose(4, name, "", func(o *output) {
		if s == n.Schema() {
			o.node(n, options)
		} else {
			_ = codec.WriteXMLMember(o, n, s, options)
		}
	})
}

// resourcePath spells a path as a RESTCONF URI does (RFC 8040 §3.5.3).
func resourcePath(path tree.Path) string {
	var text strings.Builder
	var module *schema.Module
	for _, step := range path {
		text.WriteByte('/')
		if m := step.Schema.Module(); m != module {
			module = m
			text.WriteString(m.Name() + ":")
		}
		text.WriteString(step.Schema.Name())
		if step.Key == "" {
			continue
		}
		separator := "="
		for _, value := range step.Key.Values(step.Schema) {
			text.WriteString(separator + strings.ReplaceAll(url.QueryEscape(value.String()), "+", "%20"))
			separator = ","
		}
	}
	return text.String()
}
