package diagnose

import "testing"

func TestMTUFixKeepsIPv6OnThePort(t *testing.T) {
	t.Parallel()
	for fits, want := range map[uint32]string{
		1280: "raise the MTU of the core links by 220, or lower that of ce0 and its hosts to 1280",
		1279: "raise the MTU of the core links by 221",
	} {
		if got := mtuFix("ce0", 1500, fits); got != want {
			t.Errorf("where %d bytes fit: got %q, want %q", fits, got, want)
		}
	}
}
