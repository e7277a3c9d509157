package mgmt

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/mgmt/notify"
	"github.com/srconfd/srconfd/yang/schema"
)

// maxLoggedPaths bounds the changed paths in a commit's log record.
const maxLoggedPaths = 20

// A journal tells the world what happens: in the log, and as the notifications
// of RFC 6470. It logs paths but never values, which may be secrets.
type journal struct {
	log     *slog.Logger
	hub     *notify.Hub
	events  *notify.Events
	commits atomic.Uint64

	logging  sync.Mutex // held while unlogged is written out
	unlogged atomic.Pointer[datastore.CommitEvent]
}

func newJournal(s *schema.Schema, hub *notify.Hub, log *slog.Logger) (*journal, error) {
	events, err := notify.NewEvents(s)
	if err != nil {
		return nil, err
	}
	return &journal{log: log, hub: hub, events: events}, nil
}

// committed is for datastore.Options.OnCommit. A session's commit is logged after its
// reply, which need not wait for that, or else ahead of the next record.
func (j *journal) committed(event datastore.CommitEvent) {
	j.hub.Publish(j.events.ConfigChange(event))
	if event.Datastore == datastore.Running {
		j.commits.Add(1)
	}
	j.catchUp()
	j.unlogged.Store(&event)
	if event.Author.Session == 0 {
		j.catchUp()
	}
}

// replied is called after each reply. Only the session that committed waits for the log.
func (j *journal) replied(session uint32) {
	if event := j.unlogged.Load(); event != nil && event.Author.Session == session {
		j.catchUp()
	}
}

// catchUp logs the latest commit, unless that has been done.
func (j *journal) catchUp() {
	if j.unlogged.Load() == nil {
		return
	}
	j.logging.Lock()
	defer j.logging.Unlock()
	if event := j.unlogged.Load(); event != nil {
		defer j.unlogged.Store(nil) // only then, so that later records wait their turn
		j.logCommit(event)
	}
}

func (j *journal) logCommit(event *datastore.CommitEvent) {
	var paths []string
	for change := range tree.Diff(event.Old, event.New) {
		if len(paths) == maxLoggedPaths {
			paths = append(paths, "...")
			break
		}
		paths = append(paths, change.Path.String())
	}
	if event.Datastore == datastore.Startup {
		j.write(slog.LevelInfo, "startup saved", event.Author, slog.Any("paths", paths))
		return
	}
	j.write(slog.LevelInfo, "commit", event.Author,
		slog.Uint64("commit", event.ID), slog.String("comment", event.Comment), slog.Any("paths", paths))
}

// confirmed is for datastore.Options.OnConfirm.
func (j *journal) confirmed(event datastore.ConfirmEvent) {
	j.hub.Publish(j.events.ConfirmedCommit(event))
	attrs := []slog.Attr{slog.String("event", event.Kind.String())}
	if event.Timeout > 0 {
		attrs = append(attrs, slog.Duration("timeout", event.Timeout))
	}
	j.record(slog.LevelInfo, "confirmed commit", event.Author, attrs...)
}

func (j *journal) sessionStarted(s *Session) {
	if !s.caller.Transient {
		j.hub.Publish(j.events.SessionStart(s.Author()))
	}
	j.record(sessionLevel(s), "session started", s.Author())
}

func sessionLevel(s *Session) slog.Level {
	if s.caller.Transient {
		return slog.LevelDebug
	}
	return slog.LevelInfo
}

func (j *journal) sessionEnded(s *Session, reason notify.Termination, killedBy uint32, cause error) {
	if !s.caller.Transient {
		j.hub.Publish(j.events.SessionEnd(s.Author(), reason, killedBy))
	}
	j.replied(s.ID())
	attrs := []slog.Attr{slog.String("reason", string(reason))}
	if killedBy != 0 {
		attrs = append(attrs, slog.Uint64("by", uint64(killedBy)))
	}
	if cause != nil {
		attrs = append(attrs, slog.String("error", cause.Error()))
	}
	j.record(sessionLevel(s), "session ended", s.Author(), attrs...)
}

// refused makes one record for a failed operation.
func (j *journal) refused(who datastore.Author, operation *schema.Node, err error) {
	refusals := tree.AsErrors(err)
	level, message, shown := slog.LevelDebug, "refused", refusals[0]
	for _, e := range refusals {
		if e.Tag == tree.TagAccessDenied {
			level, message, shown = slog.LevelWarn, "denied", e
			break
		}
	}
	attrs := []slog.Attr{slog.String("operation", operation.Name()), slog.String("tag", string(shown.Tag))}
	if len(shown.Path) > 0 {
		attrs = append(attrs, slog.String("path", shown.Path.String()))
	}
	j.record(level, message, who, attrs...)
}

func (j *journal) record(level slog.Level, message string, who datastore.Author, attrs ...slog.Attr) {
	if j.log.Enabled(context.Background(), level) {
		j.catchUp()
		j.write(level, message, who, attrs...)
	}
}

func (j *journal) write(level slog.Level, message string, who datastore.Author, attrs ...slog.Attr) {
	attrs = append([]slog.Attr{
		slog.String("user", who.User), slog.String("address", who.Remote), slog.Uint64("session", uint64(who.Session)),
	}, attrs...)
	j.log.LogAttrs(context.Background(), level, message, attrs...)
}
