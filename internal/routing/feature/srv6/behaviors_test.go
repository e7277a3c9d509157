package srv6

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/srconfd/srconfd/dataplane"
	"github.com/srconfd/srconfd/yang"
)

func TestManualListsWhatEachKernelDoes(t *testing.T) {
	t.Parallel()
	s, err := yang.Load(yang.Options{})
	if err != nil {
		t.Fatal(err)
	}
	manual, err := os.ReadFile("../../../../docs/guides/srv6.md")
	if err != nil {
		t.Fatal(err)
	}
	documented := map[string][2]bool{}
	tableRow := regexp.MustCompile(`(?m)^\| (.*) \| (yes|no) \| (yes|no) \|$`)
	for _, row := range tableRow.FindAllStringSubmatch(string(manual), -1) {
		for name := range strings.SplitSeq(row[1], ", ") {
			documented[strings.Trim(name, "`")] = [2]bool{row[2] == "yes", row[3] == "yes"}
		}
	}

	var latest dataplane.Capabilities
	oldest := latest.Without(dataplane.ActionFeature(dataplane.End, dataplane.PSP), "too old").
		Without(dataplane.ActionFeature(dataplane.EndX, dataplane.NextCSID), "too old")
	actual, counts := map[string][2]bool{}, [2]int{}
	for _, b := range resolveBehaviors(s, resolveNodes(s).sid.list) {
		var can [2]bool
		for i, kernel := range []dataplane.Capabilities{oldest, latest} {
			can[i] = b.unsupported(kernel) == ""
			if can[i] {
				counts[i]++
			}
		}
		actual[b.name] = can
	}
	if diff := cmp.Diff(actual, documented); diff != "" {
		t.Errorf("the table of behaviours differs (-code +manual):\n%s", diff)
	}
	for _, want := range []string{
		fmt.Sprintf("does %d of the model's %d behaviours, and %s does %d.",
			counts[1], len(actual), oldestKernel, counts[0]),
		fmt.Sprintf("| Linux %s | Linux %s and later |", oldestKernel, pspKernel),
	} {
		if !strings.Contains(string(manual), want) {
			t.Errorf("the manual does not say %q", want)
		}
	}
}
