package spelling

import "testing"

func TestNearest(t *testing.T) {
	t.Parallel()
	names := []string{"enabled", "mtu", "name", "type"}
	for wrong, want := range map[string]string{
		"enable": "enabled", "Enabled": "enabled", "mut": "mtu", "anme": "name", "tipe": "type",
		"speed": "", "x": "", "": "",
	} {
		if got := Nearest(wrong, names); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", wrong, got, want)
		}
	}
}
