package inetsum_test

import (
	"testing"

	"github.com/srconfd/srconfd/internal/lib/inetsum"
)

func TestOf(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		name, data string
		want       uint16
	}{
		{"nothing", "", 0xffff},
		{"an odd length", "\x12\x34\x56", 0x97cb},
		{"a carry that carries", "\xff\xff\xff\xff\x00\x01", 0xfffe},
		{"data that holds its own", "\x12\x34\x56\x00\x97\xcb", 0},
	} {
		if got := inetsum.Of([]byte(test.data)); got != test.want {
			t.Errorf("%s: got %#04x, want %#04x", test.name, got, test.want)
		}
	}
}
