package daemon

import (
	"errors"
	"fmt"
	"strings"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/internal/document/remedy"
	"github.com/srconfd/srconfd/internal/mgmt/users"
)

// initConfig commits --init-config if nothing was ever committed, so the flag
// can stay in a unit file without undoing later changes.
func (d *daemon) initConfig() error {
	file := d.cfg.InitConfig
	if file == "" {
		return nil
	}
	if id := d.datastores.CommitID(); id != 0 {
		d.cfg.Log.Info("--init-config is not applied, since the store has commits", "file", file, "commit", id)
		return nil
	}
	doc, err := codec.ReadFile(file, d.schema)
	if err != nil {
		return fmt.Errorf("--init-config %s: %w", file, remedy.ForDocuments().Add(err))
	}
	session := d.datastores.NewSession(datastore.Author{Recovery: true})
	defer session.Close()
	// Through the candidate, which --candidate-only leaves open.
	err = session.Edit(datastore.Candidate, doc.Edit, datastore.EditOptions{})
	if err == nil {
		err = session.Commit(datastore.CommitOptions{Comment: "initial configuration"})
	}
	if err == nil && d.cfg.DistinctStartup {
		err = session.Copy(datastore.Startup, datastore.Running)
	}
	if err != nil {
		return fmt.Errorf("--init-config %s: %w", file, doc.Locate(err))
	}
	return nil
}

// initUsers creates the admins of --init-user. An account that exists is left
// alone, so that a restart does not bring back a key that was replaced.
func (d *daemon) initUsers(accounts *users.Store) error {
	for _, flag := range d.cfg.InitUsers {
		if err := initUser(accounts, flag); err != nil {
			return fmt.Errorf("--init-user %s: %w", flag, err)
		}
	}
	list, err := accounts.List()
	if err == nil && len(list) == 0 {
		d.cfg.Log.Warn("nobody can log in over SSH yet; run: srconfd user add NAME --key FILE",
			"directory", d.cfg.StateDir)
	}
	return err
}

func initUser(accounts *users.Store, flag string) error {
	name, keyFile, ok := strings.Cut(flag, ":")
	if !ok {
		return errors.New("write it as NAME:KEYFILE")
	}
	if _, err := accounts.Lookup(name); !errors.Is(err, users.ErrNotFound) {
		return err
	}
	keys, err := users.ReadKeyFiles(keyFile)
	if err != nil {
		return err
	}
	return accounts.Put(name, func(u *users.User, isNew bool) {
		if isNew {
			u.Keys = keys
		}
	})
}
