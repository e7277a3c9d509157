package nft

import (
	"testing"

	"golang.org/x/sys/unix"

	dp "github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/dataplane/kernel/internal/nlsock"
)

// listed returns a rule's message as the kernel lists it.
func listed(tb testing.TB, f dp.Filter) nlsock.Value {
	table := NoTable()
	request, err := (&Client{table: dp.FilterTable}).putRule(&table, f)
	if err != nil {
		tb.Fatal(err)
	}
	return request.Serialize()[unix.NLMSG_HDRLEN:]
}

func TestRuleReadsBackOnlyAsItsOwnFilter(t *testing.T) {
	f := dp.Filter{Name: "guard", Order: 7, Count: true, InheritTrafficClass: true, Match: dp.Match{In: "e1"}}
	r, ok := parseRule(listed(t, f))
	table := NoTable()
	table.index([]rule{r})
	if got := table.Get(f); !ok || !dp.Equal(got, f) {
		t.Errorf("%s reads back as %v", f, got)
	}
	f.Match.In = "e2"
	if got := table.Get(f); got != opaqueRule(f.Key()) {
		t.Errorf("another rule at its key reads back as %v", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(listed(f, dp.Filter{Name: "guard", Count: true, Verdict: dp.Drop})))
	f.Fuzz(func(_ *testing.T, body []byte) {
		isOurChain(body)
		if r, ok := parseRule(body); ok {
			r.counters()
			sameExpressions(r.expressions, r.expressions)
		}
	})
}
