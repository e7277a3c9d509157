// Command docgen writes the pages of the manual that are derived from the
// schema. Run it, as "make docs", from the top of the repository.
package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/srconfd/srconfd/yang"
)

const generated = "<!-- Generated from the YANG modules by \"make docs\". -->\n\n"

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "docgen:", err)
		os.Exit(1)
	}
}

func run() error {
	all, err := pages()
	if err != nil {
		return err
	}
	for name, text := range all {
		if err := os.WriteFile(filepath.Join("docs", "reference", name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// pages returns the text of each page, by its file's name.
func pages() (map[string]string, error) {
	s, err := yang.Load(yang.Options{DistinctStartup: true})
	if err != nil {
		return nil, err
	}
	text, err := conformance(s)
	return map[string]string{"conformance.md": generated + text, "configuration.md": generated + reference(s)}, err
}

// inline makes a description fit on one line of Markdown, in a table or not.
func inline(text string) string {
	return strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`).Replace(strings.Join(strings.Fields(text), " "))
}

func code(words []string) string {
	if len(words) == 0 {
		return ""
	}
	return "`" + strings.ReplaceAll(strings.Join(words, "`, `"), "|", `\|`) + "`"
}
