package datastore

import (
	"errors"
	"fmt"

	"github.com/srconfd/srconfd/datastore/internal/patch"
	"github.com/srconfd/srconfd/datastore/internal/store"
	"github.com/srconfd/srconfd/datastore/tree"
)

// stored is what a store holds, decoded.
type stored struct {
	state
	// confirmed is running without the confirmed commit that was pending, if one was.
	confirmed *tree.Node
	onTrial   store.Pending
	started   bool
}

// load decodes the store. Its data was valid when it was committed and is not validated again.
func (d *Datastores) load() (*stored, error) {
	c, err := d.store.Load()
	if err != nil {
		return nil, err
	}
	s := &stored{onTrial: c.Pending, started: c.Started}
	s.commitID = c.SnapshotID
	empty := tree.Empty(d.schema.Root())
	s.running, err = d.decode(empty, c.Snapshot)
	if err != nil {
		return nil, err
	}
	for id := c.First; id <= c.Last; id++ {
		if err := d.replay(&s.state, id, id > c.SnapshotID); err != nil {
			return nil, err
		}
	}
	s.confirmed = s.running
	if c.Pending.Active {
		s.confirmed, err = d.rewind(&s.state, c.Pending.RevertTo)
		if err != nil {
			return nil, err
		}
	}
	if c.Startup != nil {
		s.startup, err = d.decode(empty, c.Startup)
		if err != nil {
			return nil, err
		}
		s.startup = s.adopt(s.startup)
	}
	return s, nil
}

// replay adds a stored commit to the history, and to running unless the snapshot has it.
func (d *Datastores) replay(st *state, id uint64, redo bool) error {
	record, err := d.store.Commit(id)
	if err != nil {
		return err
	}
	entry, err := decodeCommit(record)
	if err != nil {
		return d.unreadable(err)
	}
	config := st.running
	if redo {
		config, err = d.decode(config, record.Redo)
		if err != nil {
			return err
		}
	}
	st.advance(entry, config, d.opts.History)
	return nil
}

// unreadable names the file in an error from decoding it.
func (d *Datastores) unreadable(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, ErrSchema):
		return fmt.Errorf("%s %w; it was left untouched: run the version that wrote it", d.store.Path(), err)
	}
	return store.Damaged(d.store.Path(), err)
}

// start decides what running is after a restart, and starts the hook on that.
func (d *Datastores) start() error {
	s, err := d.load()
	if err != nil {
		return err
	}
	d.isNew = !s.started
	if update, needed := d.restart(s); needed {
		// Forced, since a full disk must not keep a router from starting.
		if err := d.store.Force(update); err != nil {
			return err
		}
	}
	st := s.state // a copy, so that the trees that only s needs can be freed
	st.providers = d.opts.Providers
	d.state.Store(&st)

	if err := d.opts.Hook.Start(st.running, ledger{d}); err != nil {
		return err
	}
	if d.isNew {
		return d.store.Force(store.Update{Started: true})
	}
	return nil
}

// restart makes the changes that a restart causes, and returns them for storing.
func (d *Datastores) restart(s *stored) (u store.Update, needed bool) {
	config, comment := s.confirmed, revertComment(s.onTrial.RevertTo, "the server restarted")
	if d.opts.DistinctStartup && s.startup != nil {
		config, comment = s.startup, "loaded startup"
	}
	if !tree.Equal(s.running, config) {
		entry := Commit{ID: s.commitID + 1, Time: now(), Comment: comment}
		u = commitUpdate(entry, s.running, config)
		s.advance(entry, config, d.opts.History)
		d.opts.Logger.Warn("the restart changed running", "commit", entry.ID, "reason", comment)
	}
	u.Pending = &store.Pending{}

	switch {
	case d.opts.DistinctStartup && s.startup == nil:
		// Running was what a restart loaded until now, so it is what startup begins as.
		s.startup, u.Startup = s.running, patch.Whole(s.running)
	case !d.opts.DistinctStartup && s.startup != nil:
		// If it were kept, turning the option on again would load a long-forgotten configuration.
		d.opts.Logger.Warn("the startup datastore is no longer enabled and was dropped",
			"differed", !tree.Equal(s.startup, s.running))
		s.startup, u.DropStartup = nil, true
	}
	return u, u.Commit != nil || s.onTrial.Active || u.Startup != nil || u.DropStartup
}

// ledger is the hook's view of the store.
type ledger struct{ d *Datastores }

func (l ledger) Load(table string) (map[string][]byte, error) { return l.d.store.Table(table) }

func (l ledger) IsNew() bool { return l.d.isNew }

func (l ledger) Write(records []Record) error {
	if len(records) == 0 {
		return nil
	}
	return l.d.save(store.Update{Ledger: storeRecords(records)}, false)
}

func storeRecords(records []Record) []store.Record {
	converted := make([]store.Record, len(records))
	for i, r := range records {
		converted[i] = store.Record(r)
	}
	return converted
}
