package feature_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// CONTRIBUTING.md promises that each job is in the same file of every feature.
func TestFeaturesHaveOneShape(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("*/*.go")
	if err != nil || len(files) == 0 {
		t.Fatalf("found no feature: %v", err)
	}
	constructors := map[string]bool{}
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		name, text := filepath.Dir(file), string(source)
		constructors[name] = constructors[name] || strings.Contains(text, "\nfunc New(env *feature.Env) *Feature {")
		for declaration, home := range map[string]string{
			"func New(": name + ".go", "type Feature ": name + ".go", "func resolveNodes(": "nodes.go",
			"func (f *Feature) State(": "state.go", "func (f *Feature) Events(": "events.go",
			"func (f *Feature) Drive(": "protocol.go", "type Speaker ": "speaker.go",
		} {
			if strings.Contains(text, "\n"+declaration) && filepath.Base(file) != home {
				t.Errorf("%s has %q, which belongs in %s", file, declaration, home)
			}
		}
	}
	for name, found := range constructors {
		if !found {
			t.Errorf("%s lacks func New(env *feature.Env) *Feature", name)
		}
	}
}
