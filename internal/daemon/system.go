package daemon

import (
	"net/netip"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/bind"
)

// systemState provides the parts of /system that are about the daemon and its history.
type systemState struct {
	datastores *datastore.Datastores
	dataplane  Dataplane
	release    string
	binding    *bind.Binding[system]
}

type system struct {
	Version   string         `yang:"version"`
	Dataplane Dataplane      `yang:"dataplane"`
	CommitID  uint64         `yang:"commit-id"`
	Pending   *pendingCommit `yang:"pending-commit"`
	History   func() history `yang:"commits"`
}

type pendingCommit struct {
	User     string    `yang:"user"`
	Deadline time.Time `yang:"deadline"`
	RevertTo uint64    `yang:"revert-to"`
}

type history struct {
	Commits []commit `yang:"commit"`
}

type commit struct {
	ID      uint64     `yang:"id"`
	Time    time.Time  `yang:"time"`
	User    string     `yang:"user"`
	Address netip.Addr `yang:"address"`
	Comment string     `yang:"comment"`
}

func newSystemState(datastores *datastore.Datastores, dataplane Dataplane) *systemState {
	binding := bind.Must[system](datastores.Schema().Root().MustFind("/srconfd-system:system"))
	return &systemState{datastores: datastores, dataplane: dataplane, release: Version(), binding: binding}
}

// State implements datastore.StateProvider.
func (s *systemState) State(*tree.Node) *tree.Node {
	top := s.binding.Schema()
	root := tree.Build(top.Parent())
	root.Add(tree.Lazy(top, func() *tree.Node {
		state := system{
			Version: s.release, Dataplane: s.dataplane, CommitID: s.datastores.CommitID(), History: s.history,
		}
		if p, ok := s.datastores.Pending(); ok {
			state.Pending = &pendingCommit{User: p.Author.User, Deadline: p.Deadline, RevertTo: p.RevertTo}
		}
		return s.binding.Encode(state)
	}))
	return root.Node()
}

func (s *systemState) history() (h history) {
	for _, c := range s.datastores.History() {
		remote, _ := netip.ParseAddrPort(c.Author.Remote) // the local socket has no address
		h.Commits = append(h.Commits, commit{
			ID: c.ID, Time: c.Time, User: c.Author.User, Address: remote.Addr(), Comment: c.Comment,
		})
	}
	return h
}
