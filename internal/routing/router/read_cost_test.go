package router

import (
	"io"
	"testing"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/internal/test/workload"
)

func BenchmarkReadState(b *testing.B) {
	const n = 10_000
	s := loadSchema(b)
	for _, list := range workload.Lists() {
		b.Run(list.Name, func(b *testing.B) {
			l := newLoaded(b, s)
			l.commit(list.Rules)
			l.commit(list.Load(n))
			b.Run("keyed", func(b *testing.B) {
				for k := 0; b.Loop(); k++ {
					l.get(list.State(workload.Spread(k, n)))
				}
			})
			b.Run("all", func(b *testing.B) {
				for b.Loop() {
					root, err := l.session.Get(datastore.Operational)
					l.check(err)
					l.check(codec.WriteXML(io.Discard, root, codec.WriteOptions{}))
				}
			})
		})
	}
}
