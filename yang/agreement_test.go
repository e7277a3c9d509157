package yang_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"testing"

	"github.com/srconfd/srconfd/datastore"
	"github.com/srconfd/srconfd/datastore/codec"
	"github.com/srconfd/srconfd/yang"
)

var documents = flag.Int("documents", 60, "how many generated documents to compare with yanglint")

var (
	leafElement = regexp.MustCompile(`<([\w:-]+)>([^<]+)</[\w:-]+>`)
	// An entry or a container that holds only leaves.
	innerElement = regexp.MustCompile(`<[\w:-]+>(\s*<[\w:-]+>[^<]+</[\w:-]+>)+\s*</[\w:-]+>`)
)

// mutate removes, repeats or changes one element of a document, and says which.
func mutate(random *rand.Rand, document string) (mutant, change string) {
	pick := func(pattern *regexp.Regexp) []int {
		all := pattern.FindAllStringSubmatchIndex(document, -1)
		return all[random.IntN(len(all))]
	}
	edges := []string{
		"", "0", "1", "16", "64", "255", "256", "4095", "65536", "1048576",
		"4294967296", "-1", "false", "default", "::", "10.0.0.0/33",
	}
	at, way := pick(leafElement), random.IntN(8)
	if way < 2 {
		at = pick(innerElement)
	}
	old, replacement := document[at[0]:at[1]], ""
	switch way {
	case 0, 2, 3:
	case 1:
		replacement = old + old
	default:
		other := pick(leafElement)
		value := document[other[4]:other[5]]
		if way < 7 {
			value = edges[random.IntN(len(edges))]
		}
		replacement = document[at[0]:at[4]] + value + document[at[5]:at[1]]
	}
	return document[:at[0]] + replacement + document[at[1]:], fmt.Sprintf("at byte %d, %q becomes %q",
		at[0], old, replacement)
}

func TestValidatorAgreesWithYanglint(t *testing.T) {
	t.Parallel()
	s := load(t, yang.Options{})
	validator, err := datastore.NewValidator(s)
	if err != nil {
		t.Fatal(err)
	}
	judge := func(document string) error {
		doc, err := codec.Parse([]byte(document), s)
		if err != nil {
			return err
		}
		config, err := doc.Data()
		if err != nil {
			return err
		}
		return validator.All(config)
	}
	var seeds []string
	for _, file := range []string{
		"testdata/router.xml", "../examples/srv6-l3vpn/pe1.xml",
		"../examples/sr-mpls-l3vpn/pe1.xml", "../examples/sr-mpls.xml",
	} {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		seeds = append(seeds, string(text))
	}

	files, flags := sources(t, "*"), append(featureFlags(s), "-t", "config")
	random, valid := rand.New(rand.NewPCG(1, 2)), 0
	for i := range *documents {
		mutant, change := mutate(random, seeds[i%len(seeds)])
		files["mutant.xml"] = mutant
		out, theirs := yanglint(t, files, flags...)
		ours := judge(mutant)
		if (ours == nil) != (theirs == nil) {
			t.Errorf("seed %d, %s\nwe say: %v\nyanglint says: %v %s", i%len(seeds), change, ours, theirs, out)
		} else if ours == nil {
			valid++
		}
	}
	t.Logf("%d of %d documents are valid", valid, *documents)
	if valid < *documents/10 || valid > *documents*9/10 {
		t.Error("the documents are too one-sided")
	}
}
