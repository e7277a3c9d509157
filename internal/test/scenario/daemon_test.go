package scenario

import (
	"os"
	"strings"
	"testing"
)

func TestCapabilitiesAreThePackagedOnes(t *testing.T) {
	t.Parallel()
	unit, err := os.ReadFile("../../../packaging/srconfd.service")
	if err != nil {
		t.Fatal(err)
	}
	if want := "\nCapabilityBoundingSet=" + packagedCapabilities + "\n"; !strings.Contains(string(unit), want) {
		t.Errorf("the unit lacks the line %q", want)
	}
}
