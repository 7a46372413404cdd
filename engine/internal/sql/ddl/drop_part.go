package ddl

import (
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// dropColumn only hides the slot. Its values leave each row when the row is next written.
func (x *executor) dropColumn(id catalog.ID, slot int, cascade bool) error {
	def := x.Tx.Table(id)
	name := def.Columns[slot].Name
	if committed := catalog.Get[*catalog.Table](x.Tx.Committed(), id); committed != nil && slot < len(committed.Columns) {
		if err := x.losesData(id, `dropping column "%s" of table "%s"`, name, def.Name); err != nil {
			return err
		}
	}
	dependents := append(x.dependentViews(id, slot), x.dependentLinks(id, func(link incoming) bool {
		goesAnyway := link.child.ID == id && slices.Contains(link.Slots, slot)
		index := def.FindIndex(func(index catalog.Index) bool { return index.ID == link.ParentIndex })
		return !goesAnyway && (slices.Contains(link.reads, slot) || slices.Contains(index.Include, slot))
	})...)
	if err := x.dropDependents(fmt.Sprintf("column %s of %s", name, describe(def)), dependents, cascade); err != nil {
		return err
	}

	goes := func(index *table.Index) bool {
		return slices.Contains(index.Reads, slot) || slices.Contains(index.Def.Include, slot)
	}
	if err := x.rows.WillDropIndexes(id, goes); err != nil {
		return err
	}
	def = x.Tx.Table(id)
	relation, err := table.Open(x.catalog(), def)
	if err != nil {
		return err
	}
	edited := def.Clone()
	edited.Indexes, edited.Checks = nil, nil
	for _, index := range relation.Indexes {
		if !goes(index) {
			edited.Indexes = append(edited.Indexes, *index.Def)
		}
	}
	for _, check := range def.Checks {
		predicate, err := table.CompileCheck(x.catalog(), def, &check)
		if err != nil {
			return err
		}
		if !slices.Contains(predicate.Slots, slot) && (check.Lookup == nil || !slices.Contains(check.Lookup.Slots, slot)) {
			edited.Checks = append(edited.Checks, check)
		}
	}
	edited.ForeignKeys = slices.DeleteFunc(edited.ForeignKeys, func(fk catalog.ForeignKey) bool { return slices.Contains(fk.Slots, slot) })
	// A USING clause of the same statement may still read the slot.
	column := def.Columns[slot]
	edited.Columns[slot] = catalog.Column{
		Name: fmt.Sprintf("........pg.dropped.%d........", slot+1), Type: column.Type, Missing: column.Missing, Dropped: true,
	}
	x.put(edited)
	return x.drop(x.sequencesOwnedBy(id, slot), cascade)
}

func (x *executor) dropConstraint(id catalog.ID, name string, cascade bool) error {
	def := x.Tx.Table(id)
	switch _, _, index := findConstraint(def, name); {
	case index != nil:
		return x.dropIndex(def, index, fmt.Sprintf("constraint %s on %s", name, describe(def)), cascade)
	case !hasConstraint(def, name):
		return errNoConstraint(def, name)
	}
	return x.removeRowConstraint(id, name)
}

// removeRowConstraint removes a check or foreign key, on which nothing can depend.
func (x *executor) removeRowConstraint(id catalog.ID, name string) error {
	x.Tx.Alter(id, func(def *catalog.Table) {
		def.Checks = slices.DeleteFunc(def.Checks, func(check catalog.Check) bool { return check.Name == name })
		def.ForeignKeys = slices.DeleteFunc(def.ForeignKeys, func(fk catalog.ForeignKey) bool { return fk.Name == name })
	})
	return nil
}

func (x *executor) dropNamedIndex(def *catalog.Table, name string, cascade bool) error {
	index := def.IndexNamed(name)
	if index.Constraint {
		return sqlerr.New(pgerrcode.DependentObjectsStillExist, "cannot drop index %s because constraint %[1]s on %s requires it", name, describe(def)).
			WithHint("You can drop constraint %s on %s instead.", name, describe(def))
	}
	return x.dropIndex(def, index, "index "+name, cascade)
}

func (x *executor) dropIndex(def *catalog.Table, index *catalog.Index, subject string, cascade bool) error {
	dependents := x.dependentLinks(def.ID, func(link incoming) bool { return link.ParentIndex == index.ID })
	if err := x.dropDependents(subject, dependents, cascade); err != nil {
		return err
	}
	if err := x.rows.WillDropIndexes(def.ID, func(built *table.Index) bool { return built.Def.ID == index.ID }); err != nil {
		return err
	}
	x.Tx.Alter(def.ID, func(def *catalog.Table) {
		def.Indexes = slices.DeleteFunc(def.Indexes, func(other catalog.Index) bool { return other.ID == index.ID })
	})
	return nil
}
