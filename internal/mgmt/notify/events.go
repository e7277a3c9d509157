package notify

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// Events builds the notifications of RFC 6470.
type Events struct {
	configChange, sessionStart, sessionEnd, confirmedCommit *schema.Node
}

// NewEvents finds the notifications in the schema.
func NewEvents(s *schema.Schema) (*Events, error) {
	const module = "/ietf-netconf-notifications:"
	change, err := s.Find(module + "netconf-config-change")
	if err != nil {
		return nil, fmt.Errorf("notifications: %w", err)
	}
	return &Events{
		configChange:    change,
		sessionStart:    change.MustFind(module + "netconf-session-start"),
		sessionEnd:      change.MustFind(module + "netconf-session-end"),
		confirmedCommit: change.MustFind(module + "netconf-confirmed-commit"),
	}, nil
}

// A Termination is the reason why a session ended.
type Termination string

// The values of termination-reason.
const (
	Closed   Termination = "closed"
	Killed   Termination = "killed"
	Dropped  Termination = "dropped"
	TimedOut Termination = "timeout"
	BadHello Termination = "bad-hello"
	Other    Termination = "other"
)

// session starts a node that has the leaves which identify a session.
func session(s *schema.Node, who datastore.Author) *tree.Builder {
	b := tree.Build(s)
	b.Set(s.MustFind("username"), schema.StringValue(who.User))
	b.Set(s.MustFind("session-id"), schema.UintValue(uint64(who.Session)))
	if remote, err := netip.ParseAddrPort(who.Remote); err == nil {
		b.Set(s.MustFind("source-host"), schema.AddrValue(remote.Addr().Unmap().WithZone("")))
	}
	return b
}

// SessionStart builds netconf-session-start.
func (e *Events) SessionStart(who datastore.Author) *tree.Node {
	return session(e.sessionStart, who).Node()
}

// SessionEnd builds netconf-session-end. killedBy counts only if the session was Killed.
func (e *Events) SessionEnd(who datastore.Author, reason Termination, killedBy uint32) *tree.Node {
	b := session(e.sessionEnd, who)
	b.Set(e.sessionEnd.MustFind("termination-reason"), schema.EnumValue(string(reason)))
	if reason == Killed && killedBy != 0 {
		b.Set(e.sessionEnd.MustFind("killed-by"), schema.UintValue(uint64(killedBy)))
	}
	return b.Node()
}

// ConfirmedCommit builds netconf-confirmed-commit.
func (e *Events) ConfirmedCommit(event datastore.ConfirmEvent) *tree.Node {
	s, kind := e.confirmedCommit, event.Kind
	b := tree.Build(s)
	if kind != datastore.ConfirmTimeout {
		b = session(s, event.Author)
	}
	b.Set(s.MustFind("confirm-event"), schema.EnumValue(kind.String()))
	if kind == datastore.ConfirmStart || kind == datastore.ConfirmExtend {
		b.Set(s.MustFind("timeout"), schema.UintValue(uint64(event.Timeout/time.Second)))
	}
	return b.Node()
}

// ConfigChange builds netconf-config-change. It is lazy: the trees are compared
// when it is first read, and then let go.
func (e *Events) ConfigChange(event datastore.CommitEvent) *tree.Node {
	s := e.configChange
	return tree.Lazy(s, func() *tree.Node {
		b := tree.Build(s)
		b.Add(changedBy(s.MustFind("changed-by"), event.Author))
		b.Set(s.MustFind("datastore"), schema.EnumValue(event.Datastore.String()))
		for _, change := range summarize(event.Old, event.New) {
			b.Add(change.node(s.MustFind("edit")))
		}
		return b.Node()
	})
}

func changedBy(s *schema.Node, who datastore.Author) *tree.Node {
	if who.User != "" {
		return session(s, who).Node()
	}
	b := tree.Build(s)
	b.Set(s.MustFind("server"), schema.EmptyValue())
	return b.Node()
}

// maxEdits bounds the edit list, and with it the size of the replay log.
const maxEdits = 32

type edit struct {
	path tree.Path
	op   tree.Operation
}

// summarize lists edits that cover every change. While there are too many, the
// deepest give way to their ancestors.
func summarize(before, after *tree.Node) []edit {
	var edits []edit
	for change := range tree.Diff(before, after) {
		// Diff keeps the changes below one node together.
		if len(edits) > 0 && edits[len(edits)-1].covers(change.Path) {
			continue
		}
		e := edit{change.Path, tree.OpReplace}
		switch change.Kind {
		case tree.Created:
			e.op = tree.OpCreate
		case tree.Deleted:
			e.op = tree.OpDelete
		default:
		}
		edits = coarsen(append(edits, e))
	}
	return edits
}

func (e edit) covers(path tree.Path) bool {
	return len(e.path) <= len(path) && slices.Equal(e.path, path[:len(e.path)])
}

func coarsen(edits []edit) []edit {
	for len(edits) > maxEdits {
		depth := len(slices.MaxFunc(edits, func(a, b edit) int { return len(a.path) - len(b.path) }).path)
		if depth == 1 {
			break
		}
		for i, e := range edits {
			if len(e.path) == depth {
				edits[i] = edit{e.path[:depth-1], tree.OpReplace}
			}
		}
		edits = slices.CompactFunc(edits, func(a, b edit) bool { return slices.Equal(a.path, b.path) })
	}
	return edits
}

func (e edit) node(s *schema.Node) *tree.Node {
	b, target := tree.Build(s), s.MustFind("target")
	// No instance-identifier can hold a key with both kinds of quotation mark.
	for ; len(e.path) > 0; e = (edit{e.path[:len(e.path)-1], tree.OpReplace}) {
		if v, err := target.Type().Parse(e.path.String(), nil); err == nil {
			b.Set(target, v)
			break
		}
	}
	b.Set(s.MustFind("operation"), schema.EnumValue(e.op.String()))
	return b.Node()
}
