// Rooms is the part of "make lint" that holds the monitor to docs/architecture.md: imports
// point down its table of rooms, only flow changes a label, and only rule has the decisions
// that are not IX's. It prints each line that does otherwise. Run it from the top of the tree.
package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/types"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

const monitor = "ixlab/internal/monitor"

// A privilege is something that only some rooms may do.
type privilege struct {
	says  string
	rooms []string
}

var (
	// object has the setters, and store and resolve copy in what the disk and /proc say.
	relabel = privilege{"only flow changes a label", []string{"flow", "object", "store", "resolve"}}
	decide  = privilege{"only rule has decisions that are not IX's", []string{"rule"}}
	refuse  = privilege{"only flow turns a decision into a refusal", []string{"flow", "ledger"}}
)

// guarded has the functions and types that take a privilege to call or to make.
var guarded = map[string]privilege{
	"(*" + monitor + "/object.World).SetLabel":   relabel,
	"(*" + monitor + "/store.Labels).StoreLabel": relabel,
	"(*ixlab/internal/state.Dir).Store":          relabel,
	"ixlab/pkg/check.Forbid":                     decide,
	"ixlab/pkg/check.Refusal":                    decide,
	monitor + "/explain.Refused":                 refuse,
}

// labelled are the types whose labelFields hold a label, or a structure with one.
var (
	labelled    = []string{"*" + monitor + "/object.Object", "*" + monitor + "/object.Process", "*" + monitor + "/object.Pointer"}
	labelFields = []string{"Label", "Full", "File", "Process"}
)

func main() {
	found, err := breaches(".", nil)
	for _, line := range found {
		fmt.Println(line)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "rooms:", err)
	}
	if err != nil || len(found) > 0 {
		os.Exit(1)
	}
}

// breaches looks through the monitor's source, with any further files in overlay.
func breaches(top string, overlay map[string][]byte) (found []string, err error) {
	order, err := roomsInOrder(top)
	if err != nil {
		return nil, err
	}
	const mode = packages.NeedName | packages.NeedSyntax | packages.NeedTypes | packages.NeedTypesInfo
	rooms, err := packages.Load(&packages.Config{Mode: mode, Overlay: overlay}, monitor+"/...")
	if err == nil && (len(rooms) == 0 || packages.PrintErrors(rooms) > 0) {
		err = errors.New("the monitor does not compile")
	}
	if err != nil {
		return nil, err
	}
	for _, room := range rooms {
		found = append(found, misplaced(room, order)...)
		for _, file := range room.Syntax {
			for node := range ast.Preorder(file) {
				if p, needed := needs(room.TypesInfo, node); needed && !slices.Contains(p.rooms, path.Base(room.PkgPath)) {
					found = append(found, fmt.Sprintf("%s: %s", room.Fset.Position(node.Pos()), p.says))
				}
			}
		}
	}
	return found, nil
}

// roomsInOrder reads the table of rooms, with the monitor's own package before its first row.
func roomsInOrder(top string) ([]string, error) {
	page, err := os.ReadFile(filepath.Join(top, "docs/architecture.md"))
	_, table, _ := strings.Cut(string(page), "\n| room |")
	table, _, _ = strings.Cut(table, "\n\n")
	order := []string{monitor}
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)`").FindAllStringSubmatch(table, -1) {
		order = append(order, monitor+"/"+row[1])
	}
	return order, err
}

// misplaced reports a room that the table lacks, and each import of one that is not below it there.
func misplaced(room *packages.Package, order []string) (found []string) {
	own := slices.Index(order, room.PkgPath)
	if own < 0 {
		return []string{room.PkgPath + " has no row in docs/architecture.md"}
	}
	for _, file := range room.Syntax {
		for _, spec := range file.Imports {
			if other := slices.Index(order, strings.Trim(spec.Path.Value, `"`)); 0 <= other && other < own {
				found = append(found, fmt.Sprintf("%s: imports point down the table of rooms", room.Fset.Position(spec.Pos())))
			}
		}
	}
	return found
}

// needs returns the privilege, if any, that a piece of code takes.
func needs(info *types.Info, node ast.Node) (p privilege, needed bool) {
	switch n := node.(type) {
	case *ast.AssignStmt:
		return relabel, slices.ContainsFunc(n.Lhs, func(target ast.Expr) bool { return isLabel(info, target) })
	case *ast.UnaryExpr: // as in &o.Label
		return relabel, n.Op.String() == "&" && isLabel(info, n.X) && types.TypeString(info.TypeOf(n.X), nil) == "ixlab/pkg/label.Label"
	case *ast.CompositeLit:
		p, needed = guarded[types.TypeString(info.TypeOf(n), nil)]
	case *ast.Ident:
		if f, is := info.Uses[n].(*types.Func); is {
			p, needed = guarded[f.FullName()]
		}
	}
	return p, needed
}

// isLabel reports whether e is the label of something that other code can reach.
func isLabel(info *types.Info, e ast.Expr) bool {
	field, is := e.(*ast.SelectorExpr)
	if !is || !slices.Contains(labelFields, field.Sel.Name) {
		return false
	}
	if s := info.Selections[field]; s != nil && len(s.Index()) > 1 { // it may come through an embedded pointer
		for holder, i := s.Recv(), 0; i < len(s.Index())-1; i++ {
			if pointer, is := holder.(*types.Pointer); is {
				holder = pointer.Elem()
			}
			holder = holder.Underlying().(*types.Struct).Field(s.Index()[i]).Type()
			if slices.Contains(labelled, types.TypeString(holder, nil)) {
				return true
			}
		}
	}
	return slices.Contains(labelled, types.TypeString(info.TypeOf(field.X), nil)) || isLabel(info, field.X)
}
