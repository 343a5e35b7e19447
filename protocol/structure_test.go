package protocol

import (
	"bytes"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// parts lists the packages under internal. Each may import only those before it.
var parts = []string{"wire", "timer", "policy", "lessons", "auth", "measure", "adjacency", "lsdb", "relay", "tuner", "history", "survey", "guard", "dfs", "steering", "txn", "shift", "announce", "planner", "discovery", "admin"}

const partsPath = "github.com/dfrca/dfrca/protocol/internal/"

// typeCheck loads the package in a directory, without its tests.
func typeCheck(t *testing.T, dir string, imports types.Importer, files *token.FileSet) (*types.Package, *types.Info, []*ast.File) {
	names, _ := filepath.Glob(filepath.Join(dir, "*.go"))
	var syntax []*ast.File
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		file, err := parser.ParseFile(files, name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		syntax = append(syntax, file)
	}
	info := &types.Info{Selections: map[*ast.SelectorExpr]*types.Selection{}}
	pkg, err := (&types.Config{Importer: imports}).Check(dir, files, syntax, info)
	if err != nil {
		t.Fatal(err)
	}
	return pkg, info, syntax
}

// compiled imports packages from the go command's build cache.
func compiled(t *testing.T, files *token.FileSet) types.Importer {
	list, err := exec.CommandContext(t.Context(), "go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range bytes.Lines(list) {
		name, file, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
		exports[name] = file
	}
	return importer.ForCompiler(files, "gc", func(name string) (io.ReadCloser, error) { return os.Open(exports[name]) })
}

func TestPartsOwnTheirStateAndImportOneWay(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the go command")
	}
	files := token.NewFileSet()
	imports := compiled(t, files)
	for i, dir := range append(slices.Clone(parts), "..") {
		pkg, info, syntax := typeCheck(t, filepath.Join("internal", dir), imports, files)
		for _, imported := range pkg.Imports() {
			if strings.HasPrefix(imported.Path(), partsPath) && !slices.Contains(parts[:i], path.Base(imported.Path())) {
				t.Errorf("%s imports %s, which is not before it", dir, imported.Path())
			}
		}
		for _, file := range syntax {
			for _, field := range assignedFields(file) {
				if s := info.Selections[field]; s != nil && s.Indirect() && isOthersState(s.Obj()) {
					t.Errorf("%s: assigns to %s, which another part owns", files.Position(field.Pos()), s.Obj().Name())
				}
			}
		}
		if machine := pkg.Scope().Lookup("Machine"); machine != nil && machine.Type().(*types.Named).NumMethods() > 50 {
			t.Error("Machine has over 50 methods, so it does more than wire the parts together")
		}
	}
}

// isOthersState reports whether a field belongs to an imported part. Messages and the policy are no part's state.
func isOthersState(field types.Object) bool {
	return strings.HasPrefix(field.Pkg().Path(), partsPath) && field.Pkg().Name() != "wire" && field.Pkg().Name() != "policy"
}

func assignedFields(file *ast.File) (fields []*ast.SelectorExpr) {
	for node := range ast.Preorder(file) {
		var targets []ast.Expr
		switch node := node.(type) {
		case *ast.AssignStmt:
			targets = node.Lhs
		case *ast.IncDecStmt:
			targets = []ast.Expr{node.X}
		}
		for _, target := range targets {
			if field, ok := target.(*ast.SelectorExpr); ok {
				fields = append(fields, field)
			}
		}
	}
	return fields
}
