package parse

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
)

// treeVersion is the parser's version, which a tree must carry to be deparsed.
var treeVersion = sync.OnceValue(func() int32 {
	empty, _ := pg.Parse("")
	return empty.GetVersion()
})

// Deparse returns SQL that parses to the given statement. The library leaves out some of the parentheses that
// this needs, so its text is read back, and where that differs every operand gets a pair.
func Deparse(statement *pg.Node) (string, error) {
	sql, err := deparse(statement)
	if err != nil {
		return "", err
	}
	exact, err := deparseGrouped(statement, sql)
	if err != nil {
		return "", err
	}
	if read, err := pg.Parse(sql); err == nil && len(read.Stmts) == 1 {
		if again, _ := deparseGrouped(read.Stmts[0].Stmt, sql); again == exact {
			return sql, nil
		}
	}
	return exact, nil
}

// deparseGrouped puts each operation in a call of a function whose name is not in plain, and takes the name out.
func deparseGrouped(statement *pg.Node, plain string) (string, error) {
	name := "grouped_"
	for strings.Contains(plain, name) {
		name += "x"
	}
	statement = proto.CloneOf(statement)
	var operations []*pg.Node
	Walk(statement, func(node *pg.Node) bool {
		if isOperation(node) {
			operations = append(operations, node)
		}
		if operand := cmp.Or(node.GetAExpr().GetLexpr(), node.GetTypeCast().GetArg()); isNegative(operand) {
			operations = append(operations, operand)
		}
		return true
	})
	for _, node := range operations {
		node.Node = pg.MakeFuncCallNode([]*pg.Node{pg.MakeStrNode(name)}, []*pg.Node{{Node: node.Node}}, -1).Node
	}
	sql, err := deparse(statement)
	return strings.ReplaceAll(sql, name+"(", "("), err
}

func isOperation(node *pg.Node) bool {
	switch n := node.Node.(type) {
	case *pg.Node_AExpr, *pg.Node_BoolExpr, *pg.Node_NullTest, *pg.Node_BooleanTest, *pg.Node_CollateClause:
		return true
	case *pg.Node_SubLink:
		return n.SubLink.Testexpr != nil
	case *pg.Node_FuncCall:
		names := Names(n.FuncCall.Funcname)
		return n.FuncCall.Funcformat == pg.CoercionForm_COERCE_SQL_SYNTAX && slices.Contains([]string{"timezone", "overlaps", "is_normalized"}, names[len(names)-1])
	}
	return false
}

func isNegative(node *pg.Node) bool {
	return node.GetAConst().GetIval().GetIval() < 0 || strings.HasPrefix(node.GetAConst().GetFval().GetFval(), "-")
}

func deparse(statement *pg.Node) (string, error) {
	sql, err := pg.Deparse(&pg.ParseResult{Version: treeVersion(), Stmts: []*pg.RawStmt{{Stmt: statement}}})
	if err != nil {
		return "", syntaxError(err)
	}
	return sql, nil
}

// DeparseExpression is the inverse of Expression.
func DeparseExpression(node *pg.Node) (string, error) {
	sql, err := Deparse(&pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: &pg.SelectStmt{
		TargetList:  []*pg.Node{pg.MakeResTargetNodeWithVal(node, -1)},
		Op:          pg.SetOperation_SETOP_NONE,
		LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT,
	}}})
	return strings.TrimPrefix(sql, "SELECT "), err
}
