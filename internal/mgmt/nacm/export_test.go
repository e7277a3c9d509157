package nacm

import (
	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/tree"
)

// Consulted counts the rules, branches and key patterns that a read of the path looks at.
func (c *Control) Consulted(who datastore.Author, running *tree.Node, path tree.Path) (count int) {
	v := c.view(who, running, read)
	for _, step := range path {
		for _, b := range v.branches {
			if f := b.next[step.Schema]; f != nil {
				count += len(f.byKeys)
			}
		}
		v = v.descend(step)
		count += len(v.covering) + len(v.branches)
	}
	return count
}
