package ddl

import (
	"maps"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// scope is where a statement's own expressions are bound. def may be nil.
func (x *executor) scope(def *catalog.Table, what string) expr.StoredScope {
	return expr.StoredScope{Catalog: x.catalog(), Table: def, SearchPath: x.Query.SearchPath, Settings: &x.Env.Settings, What: what, Explains: true}
}

// storedText returns the SQL to keep for an expression that was bound from node. The text means the
// same whatever the session's time zone, clock and search path, and whatever the table is renamed to.
func (x *executor) storedText(node *pg.Node, bound *expr.Stored) (string, error) {
	if err := x.pinReferences(bound); err != nil {
		return "", err
	}
	settled := map[int32]string{}
	for _, e := range bound.Strings {
		switch d, _ := e.Eval(x.Env, nil); {
		case e.Type.Category() == value.DateTimeCategory, e.Type.OID == value.IntervalOID && e.Type.Mod >= 0:
			settled[e.Location] = value.Format(e.Type, d, nil)
		case e.Type.OID == value.RegClass.OID:
			if object := x.catalog().Object(catalog.ID(d.Int())); object != nil {
				settled[e.Location] = x.qualifiedName(object.Head())
			}
		}
	}
	parse.Walk(node, func(n *pg.Node) bool {
		if literal := n.GetAConst(); literal.GetSval() != nil && settled[literal.Location] != "" {
			literal.GetSval().Sval = settled[literal.Location]
		}
		if column := n.GetColumnRef(); column != nil {
			column.Fields = column.Fields[len(column.Fields)-1:]
		}
		return true
	})
	for _, r := range referencesIn(x.catalog(), x.Query.SearchPath, node) {
		x.spell(r)
	}
	return parse.DeparseExpression(node)
}

// spellCasts has the checks and indexes that read a slot say their implicit casts, as they are before its type
// changes, so that they go on computing the same way. One that then would not bind is left as it was.
func (x *executor) spellCasts(old, def *catalog.Table, slots []int) error {
	for _, text := range storedExpressions(def, false) {
		node, err := parse.Expression(*text)
		if err != nil {
			return err
		}
		scope := table.StoredScope(x.catalog(), old)
		scope.Explains = true
		bound, err := expr.CompileStored(scope, node, nil)
		affected := func(slot int) bool {
			// Between varchar and text no value changes, but how it compares with char(n) does.
			return slices.Contains(slots, slot) || old.Columns[slot].Type.OID != def.Columns[slot].Type.OID && bound.Pads()
		}
		if err != nil || !slices.ContainsFunc(bound.Slots, affected) {
			continue
		}
		parse.Walk(node, func(n *pg.Node) bool {
			if call := n.GetFuncCall(); call.GetFuncformat() == pg.CoercionForm_COERCE_SQL_SYNTAX {
				// The grammar makes strings of some keywords, such as EXTRACT's.
				maps.DeleteFunc(bound.Implied, func(arg *pg.Node, _ value.Type) bool {
					return arg.GetAConst() != nil && slices.Contains(call.Args, arg)
				})
			}
			return true
		})
		for operand, to := range bound.Implied {
			operand.Node = x.cast(&pg.Node{Node: operand.Node}, to).Node
		}
		spelled, err := parse.DeparseExpression(node)
		if err != nil {
			return err
		}
		if _, err := table.Compile(x.catalog(), def, spelled, nil); err == nil {
			*text = spelled
		}
	}
	return nil
}

func (x *executor) qualifiedName(head *catalog.Header) string {
	return value.QuoteIdentifier(x.catalog().SchemaName(head)) + "." + value.QuoteIdentifier(head.Name)
}

// storedExpressions points to the SQL in a table's checks and indexes, and with defaults in those
// too. def must be a clone.
func storedExpressions(def *catalog.Table, defaults bool) []*string {
	var texts []*string
	for i := range def.Checks {
		texts = append(texts, &def.Checks[i].Expr)
	}
	for i := range def.Indexes {
		index := &def.Indexes[i]
		index.Keys = slices.Clone(index.Keys)
		texts = append(texts, &index.Where)
		for k := range index.Keys {
			texts = append(texts, &index.Keys[k].Expr)
		}
	}
	for i := 0; defaults && i < len(def.Columns); i++ {
		texts = append(texts, &def.Columns[i].Default)
	}
	return slices.DeleteFunc(texts, func(text *string) bool { return *text == "" })
}

// editExpressions passes each node of a table's checks and indexes to edit, which reports whether it
// changed the node. def must be a clone.
func editExpressions(def *catalog.Table, edit func(*pg.Node) bool) error {
	for _, text := range storedExpressions(def, false) {
		node, err := parse.Expression(*text)
		if err != nil {
			return err
		}
		edited := false
		parse.Walk(node, func(n *pg.Node) bool {
			edited = edit(n) || edited
			return true
		})
		if edited {
			if *text, err = parse.DeparseExpression(node); err != nil {
				return err
			}
		}
	}
	return nil
}
