package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"testing"
)

// hiddenEffects returns each if or switch whose initialiser does more than declare variables.
func hiddenEffects(files *token.FileSet, file *ast.File) (found []token.Position) {
	for node := range ast.Preorder(file) {
		var initialiser ast.Stmt
		switch s := node.(type) {
		case *ast.IfStmt:
			initialiser = s.Init
		case *ast.SwitchStmt:
			initialiser = s.Init
		}
		assignment, assigns := initialiser.(*ast.AssignStmt)
		if initialiser != nil && (!assigns || assignment.Tok != token.DEFINE) {
			found = append(found, files.Position(node.Pos()))
		}
	}
	return found
}

func TestHiddenEffectsAreFound(t *testing.T) {
	t.Parallel()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "", `package p; func f() {
		if a := g(); a {}
		if a = g(); a {}
		switch g(); a {}
	}`, 0)
	if err != nil {
		t.Fatal(err)
	}
	var lines []int
	for _, at := range hiddenEffects(files, file) {
		lines = append(lines, at.Line)
	}
	if !slices.Equal(lines, []int{3, 4}) {
		t.Errorf("got lines %v, want 3 and 4", lines)
	}
}

func TestNoEffectHidesInACondition(t *testing.T) {
	t.Parallel()
	files := token.NewFileSet()
	check := func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, at := range hiddenEffects(files, file) {
			t.Errorf("%v: give the assignment or call a line of its own", at)
		}
		return nil
	}
	for _, top := range []string{"cmd", "dataplane", "datastore", "internal", "yang"} {
		if err := filepath.WalkDir(filepath.Join("../../..", top), check); err != nil {
			t.Error(err)
		}
	}
}
