package unread

import (
	"errors"
	"fmt"
	"go/ast"
	"go/types"
	"reflect"
	"strings"

	"golang.org/x/tools/go/packages"
)

// A field is named in a way that both reflect and go/types can give.
type field struct {
	owner string // the struct's package and name, without type arguments; "" if it has none
	tags  string // all of the struct's fields and their tags, which tell unnamed and local structs apart
	name  string
}

// fieldReads holds the fields that source code reads.
type fieldReads map[field]bool

func fieldOf(owner reflect.Type, name string) field {
	f := field{name: name}
	if typeName, _, _ := strings.Cut(owner.Name(), "["); typeName != "" {
		f.owner = owner.PkgPath() + "." + typeName
	}
	for member := range owner.Fields() {
		f.tags += member.Name + " " + string(member.Tag) + ";"
	}
	return f
}

func fieldAt(owner types.Type, fields *types.Struct, index int) field {
	f := field{name: fields.Field(index).Name()}
	if named, ok := types.Unalias(owner).(*types.Named); ok {
		f.owner = named.Obj().Pkg().Path() + "." + named.Obj().Name()
	}
	for i := range fields.NumFields() {
		f.tags += fields.Field(i).Name() + " " + fields.Tag(i) + ";"
	}
	return f
}

// loadReads type-checks a package and what it imports from its own module, without their tests.
func loadReads(importPath string) (fieldReads, error) {
	graph, err := load(packages.NeedName|packages.NeedImports|packages.NeedDeps|packages.NeedModule, importPath)
	if err != nil {
		return nil, err
	}
	var own []string
	for p := range packages.Postorder(graph) {
		if p.Module != nil && p.Module.Main {
			own = append(own, p.PkgPath)
		}
	}
	checked, err := load(packages.NeedName|packages.NeedSyntax|packages.NeedTypes|packages.NeedTypesInfo, own...)
	if err != nil {
		return nil, err
	}
	reads := fieldReads{}
	for _, p := range checked {
		for _, file := range p.Syntax {
			reads.addFile(p.TypesInfo, file)
		}
	}
	return reads, nil
}

func load(mode packages.LoadMode, paths ...string) ([]*packages.Package, error) {
	loaded, err := packages.Load(&packages.Config{Mode: mode}, paths...)
	for _, p := range loaded {
		for _, problem := range p.Errors {
			err = errors.Join(err, problem)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("loading the source: %w", err)
	}
	return loaded, nil
}

func (r fieldReads) addFile(info *types.Info, file *ast.File) {
	// A statement is visited before its expressions.
	written := map[ast.Expr]bool{}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.AssignStmt:
			markAssignment(written, node)
		case *ast.IncDecStmt:
			markWritten(written, node.X)
		case *ast.SelectorExpr:
			if selection := info.Selections[node]; selection != nil && !written[node] {
				r.addSelection(selection)
			}
		}
	}
}

// markAssignment marks the left side, and a right side that is only thrown away or appended to.
func markAssignment(written map[ast.Expr]bool, s *ast.AssignStmt) {
	for i, left := range s.Lhs {
		markWritten(written, left)
		if len(s.Rhs) != len(s.Lhs) {
			continue
		}
		target, right := types.ExprString(left), s.Rhs[i]
		if target == "_" {
			markWritten(written, right)
		}
		call, isCall := right.(*ast.CallExpr)
		if isCall && types.ExprString(call.Fun) == "append" && types.ExprString(call.Args[0]) == target {
			markWritten(written, call.Args[0])
		}
	}
}

// markWritten marks each selector on the way to what is assigned, as in a.B[i].C = 1.
func markWritten(written map[ast.Expr]bool, e ast.Expr) {
	switch e := ast.Unparen(e).(type) {
	case *ast.SelectorExpr:
		written[e] = true
		markWritten(written, e.X)
	case *ast.IndexExpr:
		markWritten(written, e.X)
	case *ast.StarExpr:
		markWritten(written, e.X)
	}
}

// addSelection adds the field that is selected, and the embedded ones that it is reached through.
func (r fieldReads) addSelection(selection *types.Selection) {
	owner, path := selection.Recv(), selection.Index()
	if selection.Kind() != types.FieldVal {
		path = path[:len(path)-1] // the last is a method's
	}
	for _, index := range path {
		if pointer, ok := owner.Underlying().(*types.Pointer); ok {
			owner = pointer.Elem()
		}
		fields, ok := owner.Underlying().(*types.Struct)
		if !ok {
			return
		}
		r[fieldAt(owner, fields, index)] = true
		owner = fields.Field(index).Type()
	}
}
