package parse

import (
	"slices"
	"sort"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Walk calls visit for root and the nodes below it, parents first. Where visit returns false, the
// node's children are skipped.
func Walk(root *pg.Node, visit func(*pg.Node) bool) {
	if root == nil {
		return
	}
	walkMessages(root.ProtoReflect(), func(m protoreflect.Message) bool {
		node, ok := m.Interface().(*pg.Node)
		return !ok || visit(node)
	})
}

// WalkRelations calls visit for every relation name below root, a statement's target included.
func WalkRelations(root *pg.Node, visit func(*pg.RangeVar)) {
	walkMessages(root.ProtoReflect(), func(m protoreflect.Message) bool {
		if relation, ok := m.Interface().(*pg.RangeVar); ok {
			visit(relation)
		}
		return true
	})
}

func walkMessages(m protoreflect.Message, visit func(protoreflect.Message) bool) {
	if !visit(m) {
		return
	}
	if child := content(m); child != nil {
		walkMessages(child, visit)
		return
	}
	// Message.Range would be shorter, but its order is deliberately unstable.
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		switch {
		case field.Message() == nil || !m.Has(field):
		case field.IsList():
			list := m.Get(field).List()
			for j := range list.Len() {
				walkMessages(list.Get(j).Message(), visit)
			}
		default:
			walkMessages(m.Get(field).Message(), visit)
		}
	}
}

var nodeKinds = (&pg.Node{}).ProtoReflect().Descriptor().Oneofs().Get(0)

// content returns what a Node wraps; nil for an empty Node or another message.
func content(m protoreflect.Message) protoreflect.Message {
	if _, ok := m.Interface().(*pg.Node); !ok {
		return nil
	}
	field := m.WhichOneof(nodeKinds)
	if field == nil {
		return nil
	}
	return m.Get(field).Message()
}

// Kind names a node's type, such as "XmlExpr".
func Kind(node *pg.Node) string {
	if m := content(node.ProtoReflect()); m != nil {
		return string(m.Descriptor().Name())
	}
	return "empty node"
}

// Location returns where node starts, or -1 if that is not known.
func Location(node *pg.Node) int32 {
	first := int32(-1)
	if node != nil {
		mapLocations(node, func(location int32) int32 {
			if location >= 0 && (first < 0 || location < first) {
				first = location
			}
			return location
		})
	}
	return first
}

func mapLocations(root *pg.Node, change func(int32) int32) {
	walkMessages(root.ProtoReflect(), func(m protoreflect.Message) bool {
		if field := m.Descriptor().Fields().ByName("location"); field != nil && field.Kind() == protoreflect.Int32Kind {
			old := int32(m.Get(field).Int())
			if changed := change(old); changed != old {
				m.Set(field, protoreflect.ValueOfInt32(changed))
			}
		}
		return true
	})
}

// countCharacters turns the parser's byte locations into character locations.
func countCharacters(sql string, statements []Statement) {
	var continuations []int
	for i := range len(sql) {
		if !utf8.RuneStart(sql[i]) {
			continuations = append(continuations, i)
		}
	}
	for _, statement := range statements {
		mapLocations(statement.Node, func(location int32) int32 {
			return location - int32(sort.SearchInts(continuations, int(location)))
		})
	}
}

// Names returns the parts of a qualified name. A star is "*".
func Names(parts []*pg.Node) []string {
	names := make([]string, len(parts))
	for i, part := range parts {
		names[i] = part.GetString_().GetSval()
		if part.GetAStar() != nil {
			names[i] = "*"
		}
	}
	return names
}

// Conjuncts splits a condition, which may be nil, at its ANDs.
func Conjuncts(condition *pg.Node) []*pg.Node {
	if condition == nil {
		return nil
	}
	and := condition.GetBoolExpr()
	if and.GetBoolop() != pg.BoolExprType_AND_EXPR {
		return []*pg.Node{condition}
	}
	var all []*pg.Node
	for _, arg := range and.Args {
		all = append(all, Conjuncts(arg)...)
	}
	return all
}

// Equality returns the sides of a = b, or nils.
func Equality(condition *pg.Node) (left, right *pg.Node) {
	e := condition.GetAExpr()
	if e.GetKind() != pg.A_Expr_Kind_AEXPR_OP || !slices.Equal(Names(e.Name), []string{"="}) {
		return nil, nil
	}
	return e.Lexpr, e.Rexpr
}
