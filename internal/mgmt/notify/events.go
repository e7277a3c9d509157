package notify

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
	"github.com/srconfd/srconfd/yang/schema"
)

// Events builds the notifications of RFC 6470.
type Events struct {
	configChange   *bind.Binding[configChange]
	sessionStart   *bind.Binding[session]
	sessionEnd     *bind.Binding[sessionEnd]
	confirmStep    *bind.Binding[confirmStep]
	confirmTimeout *bind.Binding[confirmEvent]
	targetType     *schema.Type // of an edit's target
}

// NewEvents finds the notifications in the schema.
func NewEvents(s *schema.Schema) (*Events, error) {
	const module = "/ietf-netconf-notifications:"
	change, err := s.Find(module + "netconf-config-change")
	if err != nil {
		return nil, fmt.Errorf("notifications: %w", err)
	}
	confirmed := change.MustFind(module + "netconf-confirmed-commit")
	return &Events{
		configChange:   bind.Must[configChange](change),
		sessionStart:   bind.Must[session](change.MustFind(module + "netconf-session-start")),
		sessionEnd:     bind.Must[sessionEnd](change.MustFind(module + "netconf-session-end")),
		confirmStep:    bind.Must[confirmStep](confirmed),
		confirmTimeout: bind.Must[confirmEvent](confirmed),
		targetType:     change.MustFind("edit/target").Type(),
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

// session holds the leaves that identify a session.
type session struct {
	User string     `yang:"username"`
	ID   uint32     `yang:"session-id"`
	Host netip.Addr `yang:"source-host"`
}

func sessionOf(who datastore.Author) session {
	remote, _ := netip.ParseAddrPort(who.Remote) // the local socket has no address
	return session{User: who.User, ID: who.Session, Host: remote.Addr().Unmap().WithZone("")}
}

// SessionStart builds netconf-session-start.
func (e *Events) SessionStart(who datastore.Author) *tree.Node {
	return e.sessionStart.Encode(sessionOf(who))
}

type sessionEnd struct {
	session

	Reason   Termination `yang:"termination-reason"`
	KilledBy uint32      `yang:"killed-by,omitempty"`
}

// SessionEnd builds netconf-session-end. killedBy counts only if the session was Killed.
func (e *Events) SessionEnd(who datastore.Author, reason Termination, killedBy uint32) *tree.Node {
	end := sessionEnd{session: sessionOf(who), Reason: reason}
	if reason == Killed {
		end.KilledBy = killedBy
	}
	return e.sessionEnd.Encode(end)
}

type confirmEvent struct {
	Kind string `yang:"confirm-event"`
}

// A confirmStep is a confirmEvent that a session has brought about.
type confirmStep struct {
	confirmEvent
	session

	Seconds *uint32 `yang:"timeout"`
}

// ConfirmedCommit builds netconf-confirmed-commit.
func (e *Events) ConfirmedCommit(event datastore.ConfirmEvent) *tree.Node {
	kind := confirmEvent{event.Kind.String()}
	if event.Kind == datastore.ConfirmTimeout {
		return e.confirmTimeout.Encode(kind)
	}
	step := confirmStep{confirmEvent: kind, session: sessionOf(event.Author)}
	if event.Kind == datastore.ConfirmStart || event.Kind == datastore.ConfirmExtend {
		step.Seconds = new(uint32(event.Timeout / time.Second))
	}
	return e.confirmStep.Encode(step)
}

type configChange struct {
	BySession *session    `yang:"changed-by"`
	ByServer  bool        `yang:"changed-by/server"`
	Datastore string      `yang:"datastore"`
	Edits     []editEntry `yang:"edit"`
}

type editEntry struct {
	Target    schema.Value `yang:"target"`
	Operation string       `yang:"operation"`
}

// ConfigChange builds netconf-config-change. It is lazy: the trees are compared
// when it is first read, and then let go.
func (e *Events) ConfigChange(event datastore.CommitEvent) *tree.Node {
	return tree.Lazy(e.configChange.Schema(), func() *tree.Node {
		change := configChange{Datastore: event.Datastore.String(), ByServer: event.Author.User == ""}
		if !change.ByServer {
			change.BySession = new(sessionOf(event.Author))
		}
		for _, edit := range summarize(event.Old, event.New) {
			change.Edits = append(change.Edits, edit.entry(e.targetType))
		}
		return e.configChange.Encode(change)
	})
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

func (e edit) entry(targetType *schema.Type) editEntry {
	// No instance-identifier can hold a key with both kinds of quotation mark, so its parent stands in.
	for len(e.path) > 0 {
		if target, err := targetType.Parse(e.path.String(), nil); err == nil {
			return editEntry{target, e.op.String()}
		}
		e = edit{e.path[:len(e.path)-1], tree.OpReplace}
	}
	return editEntry{Operation: e.op.String()}
}
