package manual

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/datastore/tree"
	"github.com/srconfd/srconfd/internal/document/check"
	"github.com/srconfd/srconfd/yang"
	"github.com/srconfd/srconfd/yang/schema"
)

var (
	exampleTitle    = regexp.MustCompile(`^<!-- (\S+\.xml)(?:, merged into (\S+\.xml))? -->\n`)
	checkTranscript = regexp.MustCompile(`(?s)^\$ srconfd check (\S+)\n(.*)\n$`)
	netconfMessage  = regexp.MustCompile(`^<(hello|rpc|rpc-error|commit)[ >]`)
)

// An example is a configuration that a page shows, and what "srconfd check" prints for it.
type example struct {
	config   *tree.Node
	commands []string
}

// Every XML block but a NETCONF message is a configuration that "srconfd check" accepts, and prints what the page says.
func TestConfigurationExamples(t *testing.T) {
	t.Parallel()
	s, err := yang.Load(yang.Options{})
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for name, page := range readFiles(t, ".md") {
		t.Run(name, func(t *testing.T) { checked += checkPage(t, s, page) })
	}
	if checked == 0 {
		t.Error("the manual has no examples")
	}
}

// checkPage returns the number of examples on the page.
func checkPage(t *testing.T, s *schema.Schema, page string) int {
	t.Helper()
	examples := map[string]example{}
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		language, text := block[1], block[2]
		if transcript := checkTranscript.FindStringSubmatch(text); transcript != nil {
			file, output := transcript[1], transcript[2]
			for line := range strings.SplitSeq(output, "\n") {
				if line != "..." && !slices.Contains(examples[file].commands, line) {
					t.Errorf("checking %s does not print %q", file, line)
				}
			}
		}
		if language != "xml" || netconfMessage.MatchString(text) {
			continue
		}
		title := exampleTitle.FindStringSubmatch(text)
		if title == nil {
			t.Fatalf("this example does not begin with <!-- NAME.xml -->:\n%s", text)
		}
		file, base := title[1], title[2]
		if base != "" && examples[base].config == nil {
			t.Fatalf("%s is merged into %s, which does not come before it", file, base)
		}
		merged, err := mergeAndCheck(s, examples[base].config, text)
		if err != nil {
			t.Fatalf("%s: %v", file, err)
		}
		examples[file] = merged
	}
	return len(examples)
}

// mergeAndCheck merges text into base, which may be nil, and checks the result as a whole configuration.
func mergeAndCheck(s *schema.Schema, base *tree.Node, text string) (example, error) {
	doc, err := codec.Parse([]byte(text), s)
	if err != nil {
		return example{}, err
	}
	config, err := tree.Apply(base, doc.Edit, tree.OpMerge)
	if err != nil {
		return example{}, err
	}
	var whole bytes.Buffer
	if err := codec.WriteXML(&whole, config, codec.WriteOptions{}); err != nil {
		return example{}, err
	}
	commands, err := check.File(s, whole.Bytes())
	return example{config: config, commands: commands}, err
}
