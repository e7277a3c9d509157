package plan_test

import (
	"fmt"
	"testing"

	"github.com/srconfd/srconfd/internal/routing/plan"
)

type counter struct{ cell plan.Cell[int] }

func (c counter) read(v *plan.View)  { c.cell.Get(v) }
func (c counter) write(v *plan.View) { c.cell.Put(v, 1) }

func TestDeclarations(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		add           func(*plan.Planner, counter)
		atStart, once string
	}{
		"a reader before the writer": {
			add: func(p *plan.Planner, c counter) {
				p.Once(c.read).Reads(plan.Group{c.cell})
				p.Once(c.write).Writes(c.cell)
			},
			atStart: `rule plan_test.read reads the table "counts" before rule plan_test.write has written it`,
		},
		"a reader of its own table": {
			add:     func(p *plan.Planner, c counter) { p.Once(c.write).Reads(c.cell).Writes(c.cell) },
			atStart: `rule plan_test.write reads the table "counts" before rule plan_test.write has written it`,
		},
		"an undeclared read": {
			add:  func(p *plan.Planner, c counter) { p.Once(c.read) },
			once: `rule plan_test.read reads the table "counts", which it does not declare`,
		},
		"an undeclared write": {
			add:  func(p *plan.Planner, c counter) { p.Once(c.write).Reads(c.cell) },
			once: `rule plan_test.write writes the table "counts", which it does not declare`,
		},
		"the writer first": {
			add: func(p *plan.Planner, c counter) {
				p.Once(c.write).Writes(c.cell)
				p.Once(c.read).Reads(c.cell)
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := plan.New()
			test.add(p, counter{plan.NewCell[int](p, "counts")})
			if got := message(p.Check()); got != test.atStart {
				t.Errorf("at start-up: %q, want %q", got, test.atStart)
			}
			outcome := p.Empty(nil).Begin().Run(nil)
			if got := message(outcome.Undeclared); got != test.once || outcome.State == nil {
				t.Errorf("once run: %q, want %q and a state", got, test.once)
			}
		})
	}
}

func message(err error) string {
	if err == nil {
		return ""
	}
	return fmt.Sprint(err)
}
