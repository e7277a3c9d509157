package netconf_test

import (
	"bytes"
	"io"
	"log/slog"
	"net"
	"regexp"
	"testing"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
)

// lines passes on each record that is written to it.
type lines chan string

func (l lines) Write(record []byte) (int, error) {
	l <- string(record)
	return len(record), nil
}

func (l lines) expect(t *testing.T, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		select {
		case record := <-l:
			if !regexp.MustCompile(pattern).MatchString(record) {
				t.Fatalf("logged %q, want %s", record, pattern)
			}
		case <-time.After(time.Minute):
			t.Fatalf("nothing was logged, want %s", pattern)
		}
	}
}

// commitAndStall takes only the first byte of the reply to a commit, so its session never gets to log that.
func (f *fixture) commitAndStall(name string) net.Conn {
	conn := f.dial()
	for hello := []byte(nil); !bytes.HasSuffix(hello, []byte("]]>]]>")); {
		piece := make([]byte, 64<<10)
		hello = append(hello, piece[:must(conn.Read(piece))]...)
	}
	must(io.WriteString(conn, hello10+`<rpc message-id="1">`+edit("running", item(name, "1"))+"</rpc>]]>]]>"))
	must(conn.Read(make([]byte, 1)))
	return conn
}

func TestCommitIsLoggedOnceAndInOrder(t *testing.T) {
	t.Parallel()
	log := make(lines, 100)
	f := start(t, options{log: slog.NewTextHandler(log, nil)})
	s := f.connect()
	defer s.Abort()
	f.expect(s, edit("running", item("a", "1")), "<ok/>")
	log.expect(t, "session started", "msg=commit .*session=1 commit=1 .*name='a'")

	defer f.commitAndStall("b").Close()
	log.expect(t, "session started")
	f.expect(s, getRunning, "<name>b</name>")
	f.expect(s, getRunning, "<name>b</name>") // so the session has done all that follows the first reply
	if len(log) > 0 {
		t.Errorf("a session that only reads logged %s", <-log)
	}
	f.expect(s, edit("running", item("c", "1")), "<ok/>")
	log.expect(t, "session=2 commit=2 .*name='b'", "session=1 commit=3 .*name='c'")

	if err := f.datastores.NewSession(datastore.Author{Recovery: true}).Replace(datastore.Running,
		tree.Empty(testSchema().Root()), datastore.EditOptions{}); err != nil {
		t.Fatal(err)
	}
	log.expect(t, "session=0 commit=4")

	defer f.commitAndStall("d").Close()
	f.expect(s, "<close-session/>", "<ok/>")
	log.expect(t, "session started", "session=3 commit=5", "session ended")
}
