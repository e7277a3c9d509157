package netconf_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/internal/cli/client"
	"github.com/srconfd/srconfd/internal/frontend/netconf"
	"github.com/srconfd/srconfd/internal/frontend/sshd"
	"github.com/srconfd/srconfd/internal/mgmt"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/internal/mgmt/users"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

// The scenarios in testdata/netconf-*.txtar cover what a client can bring about.
// The tests here need a fault, a small limit or a client that misbehaves.

const testModule = `module test {
  yang-version 1.1; namespace "urn:test"; prefix t;
  list item { key name; leaf name { type string; } leaf value { type string; } }
  container chassis {
    list card {
      key "shelf slot";
      leaf shelf { type string; } leaf slot { type uint8; } leaf label { type string; }
      action reset {
        input { leaf delay { type uint8 { range "0..60"; } mandatory true; } }
        output { leaf result { type string; } }
      }
      action eject;
    }
    action blink;
  }
  container gauge { config false; leaf reading { type string; } }
  rpc shout {
    input { leaf text { type string; mandatory true; } }
    output { leaf text { type string; } }
  }
}`

const hello10 = `<hello><capabilities><capability>` + client.Base10 + `</capability></capabilities></hello>]]>]]>`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// testSchema is the protocol's modules and testModule.
var testSchema = sync.OnceValue(func() *schema.Schema {
	files := fstest.MapFS{"test.yang": {Data: []byte(testModule)}}
	for _, pattern := range []string{"ietf/*.yang", "srconfd/*.yang"} {
		for _, name := range must(fs.Glob(yang.FS(), pattern)) {
			files[name] = &fstest.MapFile{Data: must(fs.ReadFile(yang.FS(), name))}
		}
	}
	features := map[string][]string{}
	for _, m := range must(yang.Load(yang.Options{})).Modules() {
		features[m.Name()] = m.Features()
	}
	return must(schema.Compile(files, schema.Options{Features: features}))
})

type options struct {
	limits netconf.Limits
	hub    notify.Options
	hook   datastore.Hook
	log    slog.Handler
}

type fixture struct {
	*netconf.Server
	tb         testing.TB
	service    *mgmt.Service
	datastores *datastore.Datastores
	sessions   sync.WaitGroup
}

func start(tb testing.TB, o options) *fixture {
	s := testSchema()
	service := must(mgmt.New(mgmt.Config{
		Dir: tb.TempDir(), Schema: s, Datastores: datastore.Options{Hook: o.hook},
		Hub: must(notify.NewHub(s, o.hub)), Log: slog.New(cmp.Or(o.log, slog.DiscardHandler)),
	}))
	f := &fixture{
		Server: must(netconf.New(service, o.limits)), tb: tb, service: service, datastores: service.Datastores(),
	}
	tb.Cleanup(func() {
		f.sessions.Wait()
		_ = service.Close()
	})
	return f
}

func admin() sshd.Peer {
	return sshd.Peer{User: "ops", Role: func() (users.Role, bool) { return users.Admin, true }}
}

// dial returns the client's end of a session that has no buffer, so the server
// blocks as soon as the client stops reading.
func (f *fixture) dial() net.Conn {
	ours, theirs := net.Pipe()
	f.sessions.Go(func() { f.Serve(f.tb.Context(), admin(), theirs) })
	return ours
}

// eagerConn lets a client write its hello while the server writes its own.
type eagerConn struct {
	net.Conn
	first io.Reader
}

func (c eagerConn) Read(p []byte) (int, error) { return c.first.Read(p) }

func (f *fixture) connect() *client.Session {
	conn, hello := f.dial(), make([]byte, 64<<10)
	hello = hello[:must(conn.Read(hello))]
	return must(client.New(f.tb.Context(), eagerConn{
		conn, io.MultiReader(bytes.NewReader(hello), conn),
	}, client.Options{}))
}

type script struct {
	io.Reader
	io.Writer
}

func (script) Close() error { return nil }

// play runs a whole session on the given input, and returns what followed the server's hello.
func (f *fixture) play(input string) string {
	var out strings.Builder
	f.Serve(context.Background(), admin(), script{strings.NewReader(input), &out})
	_, rest, _ := strings.Cut(out.String(), "]]>]]>")
	return rest
}

// call returns the reply to an operation, or the tag of its error.
func (f *fixture) call(s *client.Session, operation string) string {
	reply, err := s.Call(f.tb.Context(), operation)
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		return refusal.Tag
	} else if err != nil {
		return "ended: " + err.Error()
	}
	return cmp.Or(strings.TrimSpace(must(reply.Content())), "nothing")
}

func (f *fixture) expect(s *client.Session, operation, want string) {
	f.tb.Helper()
	if got := f.call(s, operation); !strings.Contains(got, want) {
		f.tb.Errorf("%.100s: got %.300s, want %s", operation, got, want)
	}
}

func (f *fixture) awaitSessions(n int) {
	f.tb.Helper()
	for deadline := time.Now().Add(time.Minute); f.Stats().OpenSessions != n; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			f.tb.Fatalf("%d sessions are open, want %d", f.Stats().OpenSessions, n)
		}
	}
}

func item(name, value string) string {
	return `<item xmlns="urn:test"><name>` + name + `</name><value>` + value + `</value></item>`
}

func edit(target, content string) string {
	return `<edit-config><target><` + target + `/></target><config>` + content + `</config></edit-config>`
}

const getRunning = `<get-config><source><running/></source></get-config>`
