package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"strings"
)

// condition is the smallest part of a decision: what is left of it without &&, || and !.
type condition struct {
	at   token.Position
	text string
}

// switchSource goes into each package that has mutants. So one build holds them all: MUTANT chooses one, and
// a run with REACHED lists the conditions that it meets.
const switchSource = `package %s

import (
	"fmt"
	"os"
	"strconv"
	"sync/atomic"
)

var (
	mutantChosen, _  = strconv.Atoi(os.Getenv("MUTANT"))
	mutantLog, _     = os.OpenFile(os.Getenv("REACHED"), os.O_WRONLY|os.O_APPEND, 0)
	mutantsReached   [1 << 14]atomic.Bool
)

func mutant(n int) bool {
	if mutantLog != nil && !mutantsReached[n].Load() && !mutantsReached[n].Swap(true) {
		fmt.Fprintln(mutantLog, n)
	}
	return n == mutantChosen
}
`

// instrument returns a file in which each condition can be inverted. It numbers them from first on.
func instrument(name string, source []byte, first int) (instrumented []byte, found []condition, err error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, source, 0)
	if err != nil {
		return nil, nil, err
	}
	type insertion struct {
		offset int
		text   string
	}
	var insertions []insertion
	for _, e := range findConditions(file) {
		from, to := files.Position(e.Pos()), files.Position(e.End())
		insertions = append(insertions, insertion{from.Offset, "(("}, insertion{to.Offset, fmt.Sprintf(") != mutant(%d))", first+len(found))})
		text, _, _ := strings.Cut(string(source[from.Offset:to.Offset]), "\n")
		found = append(found, condition{from, text})
	}
	slices.SortStableFunc(insertions, func(a, b insertion) int { return cmp.Compare(b.offset, a.offset) })
	instrumented = slices.Clone(source)
	for _, i := range insertions {
		instrumented = slices.Insert(instrumented, i.offset, []byte(i.text)...)
	}
	return instrumented, found, nil
}

var comparisons = []token.Token{token.EQL, token.NEQ, token.LSS, token.LEQ, token.GTR, token.GEQ}

// findConditions lists every comparison, and whatever else an if, a case, &&, || or ! tests. It leaves out
// what ends a loop, because the mutant could fill the memory.
func findConditions(file *ast.File) (found []ast.Expr) {
	add := func(tested ...ast.Expr) {
		for _, e := range tested {
			switch e := ast.Unparen(e).(type) {
			case *ast.BinaryExpr, *ast.UnaryExpr: // the walk comes to its parts
			default:
				found = append(found, e)
			}
		}
	}
	loopEnds := map[ast.Node]bool{}
	ast.Inspect(file, func(node ast.Node) bool {
		if loopEnds[node] {
			return false
		}
		switch n := node.(type) {
		case *ast.ForStmt:
			loopEnds[n.Cond] = true
		case *ast.IfStmt:
			add(n.Cond)
		case *ast.SwitchStmt:
			for _, clause := range n.Body.List {
				if n.Tag == nil {
					add(clause.(*ast.CaseClause).List...)
				}
			}
		case *ast.UnaryExpr:
			if n.Op == token.NOT {
				add(n.X)
			}
		case *ast.BinaryExpr:
			if n.Op == token.LAND || n.Op == token.LOR {
				add(n.X, n.Y)
			} else if slices.Contains(comparisons, n.Op) {
				found = append(found, n)
			}
		}
		return true
	})
	return found
}
