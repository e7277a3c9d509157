package ping

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/icmp"
)

// A popRule gives the TTL of the layer that a pop exposes, from its own and the popped one's.
type popRule func(own, popped int) int

func keep(own, _ int) int          { return own }
func lower(own, popped int) int    { return min(own, popped) }
func inherit(_, popped int) int    { return popped }
func countDown(own, _ int) int     { return own - 1 }
func routerAddr(n byte) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, n}) }

// A lookup is one check of a TTL. A router that pops and looks again makes two.
type lookup struct {
	router byte
	pops   bool
	silent bool
	// unnumbered is set for a router with no IPv4 address.
	unnumbered bool
}

// A network stands for a path whose last lookup is followed by the destination.
type network struct {
	lookups        []lookup
	toLabel, toIP  popRule
	brokenAtTheEnd bool // what goes on with the whole stack is lost
}

func (n network) exchange(_ context.Context, r Request, _ uint16) (Answer, error) {
	labels, ttls := r.Tunnel.Labels, []int{}
	for _, ttl := range r.ttls {
		ttls = append(ttls, int(ttl))
	}
	lost := n.brokenAtTheEnd && r.Destination != r.Source
	for _, at := range n.lookups {
		if ttls[0] <= 1 {
			if at.silent || lost {
				return Answer{}, ErrNoAnswer
			}
			answer := Answer{From: routerAddr(at.router), kind: timeExceeded}
			if len(labels) == 0 {
				answer.From = routerAddr(100 + at.router) // its other address
			}
			if at.unnumbered {
				answer.From = netip.MustParseAddr("192.0.0.8")
			}
			for i, label := range labels {
				answer.Labels = append(answer.Labels, icmp.MPLSLabel{Label: int(label), TTL: ttls[i]})
			}
			return answer, nil
		}
		ttls[0]--
		if at.pops {
			rule := n.toLabel
			if len(labels) == 1 {
				rule = n.toIP
			}
			ttls[1] = rule(ttls[1], ttls[0])
			labels, ttls = labels[1:], ttls[1:]
		}
	}
	if lost {
		return Answer{}, ErrNoAnswer
	}
	return Answer{From: r.Destination, kind: echoReply}, nil
}

// trace returns the number of each hop's router, and the outcome.
func (n network) trace(t *testing.T, coreSource netip.Addr) string {
	t.Helper()
	trace := Trace{
		Request:    Request{Destination: routerAddr(99), Tunnel: &Tunnel{Labels: []uint32{16003, 16005, 1010}}},
		CoreSource: coreSource, Probes: 2, MaxHops: 12, exchange: n.exchange,
	}
	var words []string
	for trace.Outcome == "" {
		hop, err := trace.Next(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		if from := hop.First().From; from.IsValid() {
			words = append(words, fmt.Sprint(from.As4()[3]%100))
		} else if len(hop.Answers) > 0 {
			words = append(words, "*")
		}
	}
	return strings.Join(append(words, string(trace.Outcome)), " ")
}

func TestTraceListsEachRouterOnce(t *testing.T) {
	t.Parallel()
	php := []lookup{
		{router: 1}, {router: 2, pops: true}, {router: 3}, {router: 4, pops: true},
		{router: 5, pops: true}, {router: 5}, {router: 6},
	}
	silent := func(routers ...byte) []lookup {
		lookups := slices.Clone(php)
		for i := range lookups {
			lookups[i].silent = slices.Contains(routers, lookups[i].router)
		}
		return lookups
	}
	tests := []struct {
		name    string
		lookups []lookup
		broken  bool
		source  netip.Addr
		want    string
	}{
		{name: "penultimate hops pop", lookups: php, want: "1 2 3 4 5 6 99 reached"},
		{
			name: "a router pops its own label", lookups: slices.Concat([]lookup{{router: 3, pops: true}}, php[2:]),
			want: "3 4 5 6 99 reached",
		},
		{name: "silent before a pop", lookups: silent(2), want: "1 * 3 4 5 6 99 reached"},
		{name: "silent after a pop", lookups: silent(3), want: "1 2 * 4 5 6 99 reached"},
		{name: "all silent", lookups: silent(1, 2, 3, 4, 5, 6)[:4], broken: true, want: "* * * * * no-answer"},
		{
			name: "the last label is unknown", lookups: php, broken: true, source: routerAddr(50),
			want: "1 2 3 4 5 * * * * * no-answer",
		},
		{
			name: "the last label is unknown, and none is popped early", broken: true, source: routerAddr(50),
			lookups: []lookup{{router: 3, pops: true}, {router: 3}, {router: 5, pops: true}, {router: 5, pops: true}},
			want:    "3 5 * * * * * no-answer",
		},
		{
			name: "a core without IPv4 addresses", want: "8 8 8 8 5 6 99 reached",
			lookups: append([]lookup{
				{unnumbered: true}, {unnumbered: true}, {unnumbered: true, pops: true}, {unnumbered: true, pops: true},
			}, php[4:]...),
		},
		{
			name: "a loop", lookups: slices.Concat(php, slices.Repeat([]lookup{{router: 7}, {router: 6}}, 9)),
			want: "1 2 3 4 5 6 7 6 loop",
		},
		{
			name:    "a router is visited by two segments",
			lookups: slices.Concat(php[:3], []lookup{{router: 2, pops: true}}, php[4:]), want: "1 2 3 2 5 6 99 reached",
		},
	}
	rules := map[string]network{
		"Linux":                {toLabel: keep, toIP: inherit},
		"Linux, not propagate": {toLabel: keep, toIP: countDown},
		"lowest":               {toLabel: lower, toIP: lower},
		"uniform":              {toLabel: inherit, toIP: inherit},
		"pipe":                 {toLabel: keep, toIP: keep},
	}
	for _, tt := range tests {
		for name, n := range rules {
			t.Run(tt.name+"/"+name, func(t *testing.T) {
				t.Parallel()
				n.lookups, n.brokenAtTheEnd = tt.lookups, tt.broken
				if got := n.trace(t, tt.source); got != tt.want {
					t.Errorf("got %s, want %s", got, tt.want)
				}
			})
		}
	}
}

func TestTraceKeepsOneChecksum(t *testing.T) {
	t.Parallel()
	var first uint16
	trace := Trace{
		Request: Request{Destination: routerAddr(99), Size: MinSize(routerAddr(99))}, Probes: 10, MaxHops: 1,
		exchange: func(_ context.Context, r Request, id uint16) (Answer, error) {
			sum := binary.BigEndian.Uint16(echoRequest(r, id)[2:])
			first = cmp.Or(first, sum)
			if sum != first {
				t.Errorf("checksum %#x follows %#x", sum, first)
			}
			return Answer{}, ErrNoAnswer
		},
	}
	if hop, err := trace.Next(t.Context()); err != nil || len(hop.Answers) != 10 || trace.Outcome != MaxHops {
		t.Errorf("got %d answers, outcome %q and error %v", len(hop.Answers), trace.Outcome, err)
	}
}
