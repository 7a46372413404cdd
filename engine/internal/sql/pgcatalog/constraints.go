package pgcatalog

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// constraint is a row of pg_constraint. One that an index backs shares the index's OID.
type constraint struct {
	id            catalog.ID
	name, comment string
	kind          string // contype
	notValid      bool
	table         *catalog.Table

	index      *catalog.Index
	check      *catalog.Check
	foreignKey *catalog.ForeignKey
}

func constraintsOf(t *catalog.Table) []*constraint {
	var all []*constraint
	for i, index := range t.Indexes {
		if index.Constraint || index.Primary {
			all = append(all, &constraint{
				id: index.ID, name: index.Name, comment: index.Comment, kind: choose(index.Primary, "p", "u"), table: t, index: &t.Indexes[i],
			})
		}
	}
	for i, check := range t.Checks {
		all = append(all, &constraint{
			id: check.ID, name: check.Name, comment: check.Comment, kind: "c", notValid: check.NotValid, table: t, check: &t.Checks[i],
		})
	}
	for i, key := range t.ForeignKeys {
		all = append(all, &constraint{
			id: key.ID, name: key.Name, comment: key.Comment, kind: "f", notValid: key.NotValid, table: t, foreignKey: &t.ForeignKeys[i],
		})
	}
	return all
}

// slots returns the columns that a constraint is about.
func (o *objects) slots(c *constraint) []int {
	switch {
	case c.index != nil:
		return c.index.Slots()
	case c.foreignKey != nil:
		return c.foreignKey.Slots
	}
	var slots []int
	if compiled, err := table.CompileCheck(o.catalog, c.table, c.check); err == nil {
		compiled.Walk(func(e *expr.Expr) bool {
			// The slot after the table's own is the value that a lookup adds.
			if e.Kind == expr.Column && e.Index < len(c.table.Columns) && !slices.Contains(slots, e.Index) {
				slots = append(slots, e.Index)
			}
			return true
		})
	}
	return slots
}

func (o *objects) parent(key *catalog.ForeignKey) *catalog.Table {
	return catalog.Get[*catalog.Table](o.catalog, key.Parent)
}

func constraintTables() []*systemTable {
	return []*systemTable{
		define(pgCatalog, pgConstraintID, "pg_constraint", `oid oid, conname name, connamespace oid, contype char,
			condeferrable bool, condeferred bool, convalidated bool, conrelid oid, contypid oid, conindid oid, conparentid oid,
			confrelid oid, confupdtype char, confdeltype char, confmatchtype char, conislocal bool, coninhcount int4,
			connoinherit bool, conkey int2[], confkey int2[], conpfeqop oid[], conppeqop oid[], conffeqop oid[],
			confdelsetcols int2[], conexclop oid[], conbin pg_node_tree`, constraintRows),
		define(pgCatalog, 2610, "pg_index", `indexrelid oid, indrelid oid, indnatts int2, indnkeyatts int2, indisunique bool,
			indnullsnotdistinct bool, indisprimary bool, indisexclusion bool, indimmediate bool, indisclustered bool,
			indisvalid bool, indcheckxmin bool, indisready bool, indislive bool, indisreplident bool, indkey int2vector,
			indcollation oidvector, indclass oidvector, indoption int2vector, indexprs pg_node_tree, indpred pg_node_tree`, indexRows),
		define(pgCatalog, 2616, "pg_opclass", `oid oid, opcmethod oid, opcname name, opcnamespace oid, opcowner oid,
			opcfamily oid, opcintype oid, opcdefault bool, opckeytype oid`, operatorClassRows),
	}
}

func attnums(slots []int) value.Datum {
	return choose(len(slots) > 0, value.NewArray(value.Int2, each(slots, attnum)), value.Null)
}

func constraintRows(v *viewer, add func(row)) {
	for _, c := range v.constraints {
		r := row{
			"oid": integer(c.id), "conname": text(c.name), "connamespace": integer(c.table.Schema), "contype": text(c.kind),
			"convalidated": boolean(!c.notValid), "conrelid": integer(c.table.ID), "conkey": attnums(v.slots(c)),
			"conislocal": yes, "connoinherit": boolean(c.check == nil),
			"confupdtype": text(" "), "confdeltype": text(" "), "confmatchtype": text(" "),
		}
		switch key := c.foreignKey; {
		case c.index != nil:
			r["conindid"] = integer(c.index.ID)
		case c.check != nil:
			r["conbin"] = nodeTree{SQL: []string{c.check.Expr}}.datum()
		default:
			merge(r, row{
				"condeferrable": boolean(key.Deferrable), "condeferred": boolean(key.Deferred), "conindid": integer(key.ParentIndex),
				"confrelid": integer(key.Parent), "confkey": attnums(key.ParentSlots), "confupdtype": text(string(key.OnUpdate)),
				"confdeltype": text(string(key.OnDelete)), "confmatchtype": text(choose(key.MatchFull, "f", "s")),
			})
		}
		add(r)
	}
}

func indexRows(v *viewer, add func(row)) {
	for _, r := range v.relations {
		if r.index == nil {
			continue
		}
		var keys, collations, classes, options []value.Datum
		var expressions nodeTree
		for i, key := range keysAndIncluded(r.index) {
			if keys = append(keys, choose(key.Expr == "", attnum(key.Slot), integer(0))); key.Expr != "" {
				expressions.SQL = append(expressions.SQL, key.Expr)
			}
			if t := r.columns[i].Type; i < len(r.index.Keys) {
				collations, classes = append(collations, collation(t)), append(classes, integer(operatorClassOf(t)))
				options = append(options, integer(choose(key.Descending, 1, 0)|choose(key.NullsFirst, 2, 0)))
			}
		}
		add(row{
			"indexrelid": integer(r.ID), "indrelid": integer(r.table.ID), "indnatts": integer(len(keys)), "indnkeyatts": integer(len(r.index.Keys)),
			"indisunique": boolean(r.index.Unique), "indnullsnotdistinct": boolean(r.index.NullsEqual), "indisprimary": boolean(r.index.Primary),
			"indimmediate": yes, "indisvalid": yes, "indisready": yes, "indislive": yes,
			"indkey": value.NewArrayFrom(0, value.Int2, keys), "indoption": value.NewArrayFrom(0, value.Int2, options),
			"indcollation": value.NewArrayFrom(0, value.Oid, collations), "indclass": value.NewArrayFrom(0, value.Oid, classes),
			"indexprs": choose(expressions.SQL != nil, expressions.datum(), value.Null),
			"indpred":  choose(r.index.Where != "", nodeTree{SQL: []string{r.index.Where}}.datum(), value.Null),
		})
	}
}

// An operator class has the OID of the type that it orders.
const anyArrayID, anyEnumID = 2277, 3500

func operatorClassOf(t value.Type) uint32 {
	switch {
	case t.IsEnum():
		return anyEnumID
	case t.IsArray():
		return anyArrayID
	case t.OID == value.VarcharOID:
		return value.TextOID
	}
	return t.OID
}

func operatorClassRows(_ *viewer, add func(row)) {
	class := func(id uint32, name string) {
		add(row{
			"oid": integer(id), "opcmethod": integer(btreeMethodID), "opcname": text(name + "_ops"), "opcnamespace": integer(pgCatalog.ID),
			"opcowner": integer(catalog.OwnerRole), "opcintype": integer(id), "opcdefault": yes,
		})
	}
	class(anyArrayID, "array")
	class(anyEnumID, "enum")
	for _, t := range value.BuiltinTypes() {
		if operatorClassOf(t) == t.OID && t.Storable() && value.Orderable(t) {
			class(t.OID, t.Name())
		}
	}
}
