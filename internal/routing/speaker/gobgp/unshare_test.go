package gobgp

import (
	"bytes"
	"encoding/hex"
	"strings"
	"sync"
	"testing"

	wire "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/srconfd/srconfd/internal/routing/feature/bgp/route"
)

// The race detector fails this test if decoding touches what GoBGP writes.
func TestAttributesAreReadWhileGoBGPSerialisesThem(t *testing.T) {
	for name, text := range map[string]string{
		"tunnel encapsulation": "c0 17 43 000f 003f" +
			// Preference, binding SID, ENLP, priority, unknown.
			" 0c06 0000 00000064  0d06 0000 003e8000  0e03 000001  0f02 0500  7001 aa" +
			" 060a 00000000 0001 c0000201" + // egress endpoint
			" 800011 00 0906 0000 00000002 0106 0000 03e810ff  7101 bb", // a segment list, and another unknown
		// A flexible algorithm and its prefix metric.
		"link state": "80 1d 14 040f 0004 80000064 0414 0008 80000000 0000000a",
	} {
		t.Run(name, func(t *testing.T) {
			raw, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
			if err != nil {
				t.Fatal(err)
			}
			attribute, err := wire.GetPathAttribute(raw)
			if err == nil {
				err = attribute.DecodeFromBytes(raw)
			}
			if err != nil {
				t.Fatal(err)
			}
			var gobgp sync.WaitGroup
			defer gobgp.Wait()
			gobgp.Go(func() { _, _ = attribute.Serialize() })
			path := &route.Path{Attributes: new(route.Attributes)}
			if err := decodeOther(path, attribute, 0); err != nil {
				t.Fatal(err)
			}
			if len(path.Passed) != 1 || !bytes.Equal([]byte(path.Passed[0]), raw) {
				t.Errorf("passed on %x, want %x", path.Passed, raw)
			}
		})
	}
}
