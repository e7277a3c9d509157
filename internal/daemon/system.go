package daemon

import (
	"net/netip"
	"time"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/yang/schema"
)

// systemState provides the parts of /system that are about the daemon and its history.
type systemState struct {
	datastores *datastore.Datastores
	dataplane  Dataplane
	release    string
	nodes      systemNodes
}

type systemNodes struct {
	system, version, dataplane, commitID, commits *schema.Node
	commit, id, time, user, address, comment      *schema.Node
	pending, pendingUser, deadline, revertTo      *schema.Node
}

func newSystemState(datastores *datastore.Datastores, dataplane Dataplane) *systemState {
	system := datastores.Schema().Root().MustFind("/srconfd-system:system")
	commit, pending := system.MustFind("commits/commit"), system.MustFind("pending-commit")
	return &systemState{datastores: datastores, dataplane: dataplane, release: Version(), nodes: systemNodes{
		system: system, version: system.MustFind("version"), dataplane: system.MustFind("dataplane"),
		commitID: system.MustFind("commit-id"), commits: commit.Parent(),
		commit: commit, id: commit.MustFind("id"), time: commit.MustFind("time"),
		user: commit.MustFind("user"), address: commit.MustFind("address"), comment: commit.MustFind("comment"),
		pending: pending, pendingUser: pending.MustFind("user"),
		deadline: pending.MustFind("deadline"), revertTo: pending.MustFind("revert-to"),
	}}
}

// State implements datastore.StateProvider.
func (s *systemState) State(*tree.Node) *tree.Node {
	n := &s.nodes
	root := tree.Build(n.system.Parent())
	root.Add(tree.Lazy(n.system, func() *tree.Node {
		b := tree.Build(n.system)
		b.Set(n.version, schema.StringValue(s.release))
		b.Set(n.dataplane, schema.EnumValue(string(s.dataplane)))
		b.Set(n.commitID, schema.UintValue(s.datastores.CommitID()))
		b.Add(tree.Lazy(n.commits, s.history))
		b.Add(s.pendingCommit())
		return b.Node()
	}))
	return root.Node()
}

func (s *systemState) pendingCommit() *tree.Node {
	pending, ok := s.datastores.Pending()
	if !ok {
		return nil
	}
	b := tree.Build(s.nodes.pending)
	b.Set(s.nodes.pendingUser, schema.StringValue(pending.Author.User))
	b.Set(s.nodes.deadline, schema.StringValue(pending.Deadline.UTC().Format(time.RFC3339Nano)))
	b.Set(s.nodes.revertTo, schema.UintValue(pending.RevertTo))
	return b.Node()
}

func (s *systemState) history() *tree.Node {
	n := &s.nodes
	commits := tree.Build(n.commits)
	for _, c := range s.datastores.History() {
		b := tree.Build(n.commit)
		b.Set(n.id, schema.UintValue(c.ID))
		b.Set(n.time, schema.StringValue(c.Time.UTC().Format(time.RFC3339Nano)))
		if c.Author.User != "" {
			b.Set(n.user, schema.StringValue(c.Author.User))
		}
		if remote, err := netip.ParseAddrPort(c.Author.Remote); err == nil {
			b.Set(n.address, schema.AddrValue(remote.Addr()))
		}
		if c.Comment != "" {
			b.Set(n.comment, schema.StringValue(c.Comment))
		}
		commits.Add(b.Node())
	}
	return commits.Node()
}
