package table

import (
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// shownBytes is how much of each value a report quotes.
const shownBytes = 64

// Blame fills in the table, and the constraint if any, that an error is about.
func Blame(err *sqlerr.Error, c *catalog.Catalog, def *catalog.Table, constraint string) *sqlerr.Error {
	err.Schema, err.Table, err.Constraint = c.SchemaName(&def.Header), def.Name, constraint
	return err
}

// NotNullViolation reports a NULL in a slot of a row being written.
func NotNullViolation(c *catalog.Catalog, def *catalog.Table, slot int, row []value.Datum) *sqlerr.Error {
	err := sqlerr.New(pgerrcode.NotNullViolation, "null value in column %q of relation %q violates not-null constraint",
		def.Columns[slot].Name, def.Name)
	err.Column = def.Columns[slot].Name
	return Blame(withFailingRow(err, def, row), c, def, "")
}

// CheckViolation reports a row being written that fails a check.
func CheckViolation(c *catalog.Catalog, def *catalog.Table, name string, row []value.Datum) *sqlerr.Error {
	err := sqlerr.New(pgerrcode.CheckViolation, "new row for relation %q violates check constraint %q", def.Name, name)
	return Blame(withFailingRow(err, def, row), c, def, name)
}

// UniqueViolation reports a row being written whose key is taken.
func (ix *Index) UniqueViolation(c *catalog.Catalog, env *expr.Env, row []value.Datum) *sqlerr.Error {
	err := sqlerr.New(pgerrcode.UniqueViolation, "duplicate key value violates unique constraint %q", ix.Def.Name)
	return Blame(err.WithDetail("Key %s already exists.", ix.DescribeKey(env, row)).Quoting(uint32(ix.table.ID)), c, ix.table, ix.Def.Name)
}

// DescribeKey returns "(columns)=(values)" for a row whose key can be computed.
func (ix *Index) DescribeKey(env *expr.Env, row []value.Datum) string {
	var names, values []string
	for i, key := range ix.Def.Keys {
		name := key.Expr
		if name == "" {
			name = value.QuoteIdentifier(ix.table.Columns[key.Slot].Name)
		}
		part, _ := ix.part(env, row, i)
		names, values = append(names, name), append(values, show(ix.Types[i], part))
	}
	return "(" + strings.Join(names, ", ") + ")=(" + strings.Join(values, ", ") + ")"
}

// DescribeSlots returns "(columns)=(values)".
func DescribeSlots(def *catalog.Table, slots []int, row []value.Datum) string {
	return "(" + strings.Join(def.ColumnNames(slots), ", ") + ")=(" + showSlots(def, slots, row) + ")"
}

func withFailingRow(err *sqlerr.Error, def *catalog.Table, row []value.Datum) *sqlerr.Error {
	var slots []int
	for slot, column := range def.Columns {
		if !column.Dropped {
			slots = append(slots, slot)
		}
	}
	return err.WithDetail("Failing row contains (%s).", showSlots(def, slots, row)).Quoting(uint32(def.ID))
}

func showSlots(def *catalog.Table, slots []int, row []value.Datum) string {
	values := make([]string, len(slots))
	for i, slot := range slots {
		values[i] = show(def.Columns[slot].Type, row[slot])
	}
	return strings.Join(values, ", ")
}

func show(t value.Type, d value.Datum) string {
	if d.IsNull() {
		return "null"
	}
	text := value.Format(t, d, nil)
	if len(text) > shownBytes {
		return strings.ToValidUTF8(text[:shownBytes], "") + "..."
	}
	return text
}
