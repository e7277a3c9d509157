package network

import (
	"crypto/sha256"
	"fmt"
	"math/bits"
	"net/url"
	"strings"

	"github.com/srconfd/srconfd/dataplane"
)

// minCountingBits is the narrowest mark mask that counting can work with.
const minCountingBits = 3

// CountingMark returns the bit of the packet mark that counting has to itself: the
// highest of MarkMask, or 0 if that is too narrow to spare one.
func (r Reserved) CountingMark() uint32 {
	if bits.OnesCount32(r.MarkMask) < minCountingBits {
		return 0
	}
	return r.MarkMask &^ (r.MarkMask >> 1)
}

// WhyNotCounting returns why this node can count no traffic, or "". While it
// gives a reason, no rule may want an entry that counts.
func (n *Network) WhyNotCounting() string { return n.notCounting }

func whyNotCounting(capabilities dataplane.Capabilities, reserved Reserved) string {
	if err := capabilities.Require(dataplane.FeatureTraffic); err != nil {
		return err.Error()
	}
	if reserved.CountingMark() == 0 {
		return fmt.Sprintf("counting traffic needs %d bits of the packet mark; widen the mask %#x with --mark-mask",
			minCountingBits, reserved.MarkMask)
	}
	return ""
}

// NamedCounter returns the counter of something that is identified by several
// texts. A restart finds counters by their names, so these must not change.
func NamedCounter(parts ...string) dataplane.Counter {
	escaped := make([]string, 0, 4)
	for _, part := range parts {
		escaped = append(escaped, url.PathEscape(part))
	}
	name := strings.Join(escaped, "/")
	if len(name) > dataplane.MaxCounterName {
		digest := sha256.Sum256([]byte(name))
		tail := fmt.Sprintf("#%x", digest[:16])
		name = name[:dataplane.MaxCounterName-len(tail)] + tail
	}
	return dataplane.Counter{Name: name}
}
