package bind_test

import (
	"testing"

	"github.com/srconfd/srconfd/internal/bind"
)

type flat struct {
	Name string `yang:"name"`
	MTU  uint16 `yang:"mtu"`
	Up   bool   `yang:"up"`
	Mode string `yang:"mode"`
	Hold uint8  `yang:"timers/hold"`
}

func TestNothingIsLeftOverFromAnEarlierCall(t *testing.T) {
	t.Parallel()
	at, empty := top(t)
	b := bind.Must[flat](at)
	full := b.Encode(flat{Name: "a", MTU: 9000, Mode: "fast", Hold: 3})
	b.Decode(full)
	if got, want := b.Decode(empty), (flat{MTU: 1500, Up: true, Hold: 90}); got != want {
		t.Errorf("an empty node decodes as %+v, want %+v", got, want)
	}
	if got := b.Decode(b.Encode(flat{Mode: "neither"})); got != (flat{}) {
		t.Errorf("zero values and an unknown name come back as %+v", got)
	}
	if got := b.Decode(full); got.Name != "a" || got.Hold != 3 {
		t.Errorf("a later call changed an earlier node to %+v", got)
	}
}

func BenchmarkDecode(b *testing.B) {
	at, node := top(b, "/top/name eth0", "/top/mode fast")
	binding := bind.Must[flat](at)
	b.ReportAllocs()
	for b.Loop() {
		binding.Decode(node)
	}
}

func BenchmarkEncode(b *testing.B) {
	at, _ := top(b)
	binding := bind.Must[flat](at)
	b.ReportAllocs()
	for b.Loop() {
		binding.Encode(flat{Name: "eth0", MTU: 9000, Mode: "fast", Hold: 3})
	}
}
