package interop_test

import (
	"regexp"
	"strings"
	"testing"
)

// A snippet in the manual that follows <!-- from: FILE --> must be part of that file, which a test runs.
func TestManualQuotesWhatIsRun(t *testing.T) {
	t.Parallel()
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	quotation := regexp.MustCompile("(?s)<!-- from: (\\S+) -->\n```\\w*\n(.*?)```")
	quotations := quotation.FindAllStringSubmatch(readFile(t, "docs/guides/clients.md"), -1)
	if len(quotations) == 0 {
		t.Fatal("the manual quotes nothing")
	}
	for _, q := range quotations {
		if file, snippet := q[1], q[2]; !strings.Contains(squeeze(readFile(t, file)), squeeze(snippet)) {
			t.Errorf("%s does not hold this snippet of docs/guides/clients.md:\n%s", file, snippet)
		}
	}
}
