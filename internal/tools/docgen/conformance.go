package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	goyang "github.com/openconfig/goyang/pkg/yang"

	"github.com/srconfd/srconfd/yang/schema"
)

const conformanceIntro = `# Conformance

Every module that srconfd serves, with its YANG features and deviations. [Models](models.md) says how the
modules were written, and what was repaired in the drafts. Capabilities are in [NETCONF](netconf.md).

The feature ` + "`startup` is on only with `--distinct-startup`, " +
	"and `writable-running` is off with `--candidate-only`" + `.

## Modules

| Module | Revision | Conformance | Features on | Features off |
|---|---|---|---|---|
`

func conformance(s *schema.Schema) (string, error) {
	var modules, deviations strings.Builder
	for _, m := range s.Modules() {
		parsed, err := goyang.Parse(m.Source(), m.Name())
		if err != nil {
			return "", err
		}
		var off []string
		for _, feature := range statements(parsed[0], "feature") {
			if !slices.Contains(m.Features(), feature.Argument) {
				off = append(off, feature.Argument)
			}
		}
		kind := "import only"
		if m.Implemented() {
			kind = "implemented"
		}
		fmt.Fprintf(&modules, "| `%s` | %s | %s | %s | %s |\n",
			m.Name(), m.Revision(), kind, code(m.Features()), code(off))

		for i, deviation := range statements(parsed[0], "deviation") {
			if i == 0 {
				fmt.Fprintf(&deviations, "\n## Deviations in %s\n\n| Node | Change | Why |\n|---|---|---|\n", m.Name())
			}
			fmt.Fprintf(&deviations, "| `%s` | %s | %s |\n",
				prefixes.ReplaceAllString(deviation.Argument, "/"), changes(deviation), inline(why(deviation)))
		}
	}
	return conformanceIntro + modules.String() + deviations.String(), nil
}

var prefixes = regexp.MustCompile(`/[\w-]+:`)

func statements(parent *goyang.Statement, keyword string) []*goyang.Statement {
	return slices.DeleteFunc(slices.Clone(parent.SubStatements()), func(s *goyang.Statement) bool {
		return s.Keyword != keyword
	})
}

func changes(deviation *goyang.Statement) string {
	var all []string
	for _, deviate := range statements(deviation, "deviate") {
		var properties []string
		for _, property := range deviate.SubStatements() {
			words := strings.Fields(property.Keyword + " " + property.Argument)
			for _, limit := range statements(property, "range") {
				words = append(words, limit.Argument)
			}
			properties = append(properties, strings.Join(words, " "))
		}
		all = append(all, strings.TrimSpace(deviate.Argument+" "+code(properties)))
	}
	return strings.Join(all, "; ")
}

// why returns a deviation's description, or else the error message that it adds.
func why(s *goyang.Statement) string {
	if s.Keyword == "description" || s.Keyword == "error-message" {
		return s.Argument
	}
	for _, sub := range s.SubStatements() {
		if text := why(sub); text != "" {
			return text
		}
	}
	return ""
}
