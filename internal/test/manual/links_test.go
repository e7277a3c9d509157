package manual

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var repository = os.DirFS("../../..")

var (
	codeBlock   = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
	pageName    = regexp.MustCompile(`\bdocs/[\w/-]+\.md\b`)
)

// readFiles returns the text of the repository's files that have one of these extensions, by path.
func readFiles(t *testing.T, extensions ...string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := fs.WalkDir(repository, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case entry.IsDir() || !slices.Contains(extensions, path.Ext(name)):
			return nil
		}
		text, err := fs.ReadFile(repository, name)
		files[name] = string(text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	if len(files) == 0 {
		t.Fatalf("found no file that ends in one of %q", extensions)
	}
	return files
}

// anchors returns the names that GitHub gives to a page's headings.
func anchors(page string) []string {
	var names []string
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
		name := strings.ReplaceAll(words, " ", "-")
		if seen[name] == 0 {
			names = append(names, name)
		} else {
			names = append(names, fmt.Sprintf("%s-%d", name, seen[name]))
		}
		seen[name]++
	}
	return names
}

// relativeLinks returns the targets of a page's links within the repository, each with any "#anchor".
func relativeLinks(name, page string) []string {
	var targets []string
	prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(page, ""), "")
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		switch target := match[1]; {
		case strings.HasPrefix(target, "#"):
			targets = append(targets, name+target)
		case !strings.Contains(target, ":"):
			targets = append(targets, path.Join(path.Dir(name), target))
		}
	}
	return targets
}

func TestLinksResolve(t *testing.T) {
	t.Parallel()
	pages := readFiles(t, ".md")
	for name, page := range pages {
		for _, target := range relativeLinks(name, page) {
			file, anchor, hasAnchor := strings.Cut(target, "#")
			if _, err := fs.Stat(repository, file); err != nil {
				t.Errorf("%s links to %s, which does not exist", name, file)
			} else if hasAnchor && !slices.Contains(anchors(pages[file]), anchor) {
				t.Errorf("%s links to %s, which has no heading #%s", name, file, anchor)
			}
		}
	}
}

func TestContentsListEveryPage(t *testing.T) {
	t.Parallel()
	const contents = "docs/README.md"
	pages := readFiles(t, ".md")
	listed := relativeLinks(contents, pages[contents])
	for name := range pages {
		if strings.HasPrefix(name, "docs/") && name != contents && !slices.Contains(listed, name) {
			t.Errorf("%s does not list %s", contents, name)
		}
	}
}

// Error messages and comments send their readers to pages by path.
func TestSourcesNameRealPages(t *testing.T) {
	t.Parallel()
	for name, text := range readFiles(t, ".go", ".yang", ".yml", ".txtar") {
		for _, page := range pageName.FindAllString(text, -1) {
			if _, err := fs.Stat(repository, page); err != nil {
				t.Errorf("%s names %s, which does not exist", name, page)
			}
		}
	}
}
