package yang_test

import (
	"os/exec"
	"strings"
	"testing"

	goyang "github.com/openconfig/goyang/pkg/yang"
)

// Debian 12 has no pyang, so this skips even under SRCONFD_REQUIRE_CLIENTS. The tests
// below hold the modules to the rules in which pyang is known to be stricter than yanglint.
func TestPyangCompilesServedSet(t *testing.T) {
	t.Parallel()
	pyang, err := exec.LookPath("pyang")
	if err != nil {
		t.Skip("needs pyang")
	}
	if out, err := runOn(t, pyang, sources(t, "*")); err != nil || out != "" {
		t.Errorf("want no error and no warning, got %v\n%s", err, out)
	}
}

// To pyang every node has a config property, which can be replaced but not added. To
// yanglint 2.1 only a node with the statement has one.
func TestNoDeviationChangesConfig(t *testing.T) {
	t.Parallel()
	for file, text := range sources(t, "*") {
		for _, deviation := range substatements(parse(t, text)[0], "deviation") {
			for _, deviate := range substatements(deviation, "deviate") {
				if len(substatements(deviate, "config")) > 0 {
					t.Errorf("%s changes config of %s; use a must", file, deviation.Argument)
				}
			}
		}
	}
}

// pyang warns of an import whose prefix is not used.
func TestEveryImportIsUsed(t *testing.T) {
	t.Parallel()
	for file, text := range sources(t, "*") {
		module := parse(t, text)[0]
		for _, imported := range substatements(module, "import") {
			if !usesPrefix(module, substatements(imported, "prefix")[0].Argument) {
				t.Errorf("%s does not use %s", file, imported.Argument)
			}
		}
	}
}

func usesPrefix(s *goyang.Statement, prefix string) bool {
	if s.Keyword == "description" || s.Keyword == "reference" || s.Keyword == "namespace" {
		return false
	}
	isSeparator := func(r rune) bool { return strings.ContainsRune(" \n/[]()'\"=,|!", r) }
	for _, word := range strings.FieldsFunc(s.Keyword+" "+s.Argument, isSeparator) {
		if strings.HasPrefix(word, prefix+":") {
			return true
		}
	}
	for _, sub := range s.SubStatements() {
		if usesPrefix(sub, prefix) {
			return true
		}
	}
	return false
}
