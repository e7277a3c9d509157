package nft

import (
	"strings"
	"testing"
	"time"

	"github.com/srconfd/srconfd/dataplane"
)

// Tallies that wait are tried again after every change, so each attempt must be cheap.
func TestBindingLabelsBeyondTheMaskFailAtOnce(t *testing.T) {
	c := new(Meter).change(noTraffic())
	c.setMarks(marks{flag: 1 << 31, mask: 0xffff0000})
	const room = 1<<14 - 2
	timed := func(first uint32, want string) time.Duration {
		began := time.Now()
		for label := first; label < first+room; label++ {
			err := c.bind(label)
			if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
				t.Fatalf("label %d: got %v, want %q", label, err, want)
			}
		}
		return time.Since(began)
	}
	bound, refused := timed(dataplane.MinLabel, ""), timed(dataplane.MinLabel+room, "widen it")
	if refused > 20*bound+time.Second/2 {
		t.Errorf("numbering the labels took %v, and refusing as many took %v", bound, refused)
	}
	c.releaseBinding(dataplane.MinLabel + 7)
	if err := c.bind(dataplane.MaxLabel); err != nil {
		t.Errorf("after a number was freed: %v", err)
	}
}
