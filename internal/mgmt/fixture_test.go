package mgmt_test

import (
	"bytes"
	"errors"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/filter"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/internal/mgmt/users"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

const testModule = `module test {
  yang-version 1.1; namespace "urn:test"; prefix t;
  list port {
    key name;
    leaf name { type string; }
    leaf speed { type uint32; default 1000; }
    leaf secret { type string; default hunter2; }
    action flap {
      input {
        leaf times { type uint8; default 1; must ". = 1 or ../../speed = 10" { error-message "too fast to flap"; } }
      }
      output { leaf done { type string; } }
    }
  }
  rpc echo {
    input { leaf text { type string; mandatory true; } }
    output { leaf text { type string; } }
  }
}`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantRefusal(t *testing.T, err error, tag tree.Tag, text string) {
	t.Helper()
	refusal, ok := errors.AsType[*tree.Error](err)
	if !ok || refusal.Tag != tag || !strings.Contains(err.Error(), text) {
		t.Errorf("got %#v (%v), want %s with %q", refusal, err, tag, text)
	}
}

// testSchema is the served modules and testModule.
var testSchema = sync.OnceValue(func() *schema.Schema {
	files := fstest.MapFS{"test.yang": {Data: []byte(testModule)}}
	for _, name := range must(fs.Glob(yang.FS(), "*/*.yang")) {
		files[name] = &fstest.MapFile{Data: must(fs.ReadFile(yang.FS(), name))}
	}
	features := map[string][]string{}
	for _, m := range must(yang.Load(yang.Options{})).Modules() {
		features[m.Name()] = m.Features()
	}
	return must(schema.Compile(files, schema.Options{Features: features}))
})

func node(path string) *schema.Node { return must(testSchema().Find(path)) }

func xpath(text string) filter.Filter {
	return must(filter.XPath(testSchema(), text, func(string) (string, bool) { return "", false }))
}

func parse(xml string) *tree.Edit { return must(codec.Parse([]byte(xml), testSchema())).Edit }

// text spells a tree as XML on one line.
func text(n *tree.Node) string {
	var out strings.Builder
	_ = codec.WriteXML(&out, n, codec.WriteOptions{}) // a Builder never fails
	return strings.Join(strings.Fields(strings.ReplaceAll(out.String(), ` xmlns="urn:test"`, "")), "")
}

// A logBuffer may be read while it is written.
type logBuffer struct {
	mu      sync.Mutex
	records bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.records.Write(p)
}

func (l *logBuffer) has(text string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Contains(l.records.String(), text)
}

type fixture struct {
	*mgmt.Service

	t   *testing.T
	log logBuffer
}

func start(t *testing.T, cfg mgmt.Config) *fixture {
	f := &fixture{t: t}
	cfg.Dir, cfg.Schema, cfg.Log = t.TempDir(), testSchema(), slog.New(slog.NewTextHandler(&f.log, nil))
	if cfg.Hub == nil {
		cfg.Hub = must(notify.NewHub(testSchema(), notify.Options{}))
	}
	f.Service = must(mgmt.New(cfg))
	t.Cleanup(func() { check(t, f.Close()) })
	return f
}

func caller(user string, role users.Role) mgmt.Caller {
	return mgmt.Caller{User: user, Role: func() (users.Role, bool) { return role, true }}
}

// A client stands for a front end and its session.
type client struct{ *mgmt.Session }

func (f *fixture) open(c mgmt.Caller) client {
	s := must(f.Open(f.t.Context(), c))
	f.t.Cleanup(func() { s.End(notify.Closed, nil) })
	return client{s}
}

func (f *fixture) admin(user string) client { return f.open(caller(user, users.Admin)) }

// request opens the session of one request, as a protocol over HTTP does.
func (f *fixture) request(user string) client {
	c := caller(user, users.Admin)
	c.Transient = true
	return f.open(c)
}

// deny adds an access rule for every group, after those that are there.
func (f *fixture) deny(name, rule string) {
	root := caller("root", users.Admin)
	root.Recovery = true
	must(f.open(root).edit(`<nacm><rule-list><name>all</name><group>*</group><rule><name>` + name + `</name>` +
		rule + `<action>deny</action></rule></rule-list></nacm>`))
}

func (c client) do(operation string, run func(mgmt.Call) error) error {
	return c.Do(node("/"+operation), run)
}

func (c client) edit(xml string) (datastore.Commit, error) { return c.editIf(nil, xml) }

func (c client) editIf(id *uint64, xml string) (made datastore.Commit, err error) {
	err = c.do("edit-config", func(c mgmt.Call) (err error) {
		made, err = c.Edit(datastore.Running, parse(xml), datastore.EditOptions{IfCommit: id})
		return err
	})
	return made, err
}

func (c client) get(q mgmt.Query) (root *tree.Node, err error) {
	err = c.do("get-data", func(c mgmt.Call) (err error) {
		root, err = c.Get(q)
		return err
	})
	return root, err
}

func (c client) lock() error {
	return c.do("lock", func(c mgmt.Call) error { return c.Lock(datastore.Running) })
}

func (c client) kill(id uint32) error {
	return c.do("kill-session", func(c mgmt.Call) error { return c.Kill(id) })
}

func (c client) subscribe(t *testing.T, selection string) (s *mgmt.Subscription) {
	check(t, c.do("create-subscription", func(c mgmt.Call) (err error) {
		s, err = c.Subscribe(notify.Request{}, xpath(selection))
		return err
	}))
	t.Cleanup(s.Close)
	return s
}

func port(name string) string { return "<port><name>" + name + "</name></port>" }
