package ddl

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// retyping is one ALTER COLUMN TYPE.
type retyping struct {
	schemachange.Conversion
	to value.Type
	// rewrites is false if the stored bytes already are the new values.
	rewrites bool
	// sameValues means that each value compares and computes as before.
	sameValues bool
}

// bindRetyping binds the USING clause against def, the table as the statement found it.
func (x *executor) bindRetyping(def *catalog.Table, cmd *pg.AlterTableCmd) (retyping, error) {
	slot, err := slotOf(def, cmd.Name)
	if err != nil {
		return retyping{}, err
	}
	to, err := x.columnType(cmd.Def.GetColumnDef())
	if err != nil {
		return retyping{}, err
	}
	if !to.Storable() {
		return retyping{}, sqlerr.New(pgerrcode.InvalidTableDefinition, `column "%s" has pseudo-type %s`, cmd.Name, to)
	}
	using, subject := cmd.Def.GetColumnDef().RawDefault, "result of USING clause for column"
	if using == nil {
		using, subject = table.ColumnRef(cmd.Name), "column"
	}
	scope := x.scope(def, "transform expression")
	scope.Column = cmd.Name
	bound, err := expr.CompileStored(scope, using, &to)
	if sqlerr.Code(err) == pgerrcode.DatatypeMismatch {
		return retyping{}, sqlerr.New(pgerrcode.DatatypeMismatch, `%s "%s" cannot be cast automatically to type %s`, subject, cmd.Name, to.Base()).
			WithHint(`You might need to specify "USING %s::%s".`, value.QuoteIdentifier(cmd.Name), to)
	} else if err != nil {
		return retyping{}, err
	}

	r := retyping{Conversion: schemachange.Conversion{Slot: slot, Using: bound}, to: to, rewrites: true}
	from, source := def.Columns[slot].Type, bound.Expr
	if source.Kind == expr.Cast {
		source = source.Args[0]
	}
	cast, ok := builtin.FindCast(from, to, builtin.Assignment)
	// An explicit cast cuts a string that an assignment refuses.
	cuts := using.GetTypeCast() != nil && to.Mod >= 0 && (to.Collatable() || to.IsArray()) && !cast.Infallible
	if ok && !cuts && source.Kind == expr.Column && source.Index == slot {
		committed := catalog.Get[*catalog.Table](x.Tx.Committed(), def.ID)
		r.Cast, r.rewrites = true, !cast.SameBytes
		r.sameValues = cast.SameBytes || from.IsInteger() && to.IsInteger()
		r.SameKeys, r.Infallible = r.sameValues, cast.Infallible
		r.PlainCast = cast.Volatility == builtin.Immutable && committed != nil && slot < len(committed.Columns) && committed.Columns[slot].Type == from
	}
	return r, nil
}

// retype carries out all of a statement's type changes in one step.
func (x *executor) retype(id catalog.ID, retypings []retyping) error {
	var conversions []schemachange.Conversion
	var slots, changedValues, mayBeNull []int
	for _, r := range retypings {
		def := x.Tx.Table(id)
		if slices.Contains(slots, r.Slot) || def.Columns[r.Slot].Dropped {
			return sqlerr.Unsupported("changing a column twice in one ALTER TABLE")
		}
		if err := x.prepareRetype(def, r); err != nil {
			return err
		}
		if slots = append(slots, r.Slot); r.rewrites {
			conversions = append(conversions, r.Conversion)
		} else if err := x.rows.Widens(id, r.Slot); err != nil {
			return err
		}
		if !r.sameValues {
			changedValues = append(changedValues, r.Slot)
		}
		if !r.Cast && def.Columns[r.Slot].NotNull {
			mayBeNull = append(mayBeNull, r.Slot)
		}
	}
	if conversions != nil {
		if err := x.rows.Convert(x.Env, id, conversions); err != nil {
			return err
		}
	}
	old := x.Tx.Table(id)
	def := old.Clone()
	for _, r := range retypings {
		if def.Columns[r.Slot].Type = r.to; r.rewrites {
			def.Columns[r.Slot].Missing = nil
		}
	}
	if err := x.spellCasts(old, def, changedValues); err != nil {
		return err
	}
	x.put(def)
	for _, slot := range mayBeNull {
		if err := x.rows.VerifyNotNull(id, slot); err != nil {
			return err
		}
	}
	return x.reverify(id, changedValues, retypings)
}

// prepareRetype makes sure that what depends on the column can follow it.
func (x *executor) prepareRetype(def *catalog.Table, r retyping) error {
	column := def.Columns[r.Slot]
	if views := x.viewsReading(def.ID, r.Slot); len(views) > 0 {
		return sqlerr.New(pgerrcode.FeatureNotSupported, "cannot alter type of a column used by a view or rule").
			WithDetail(`view %s depends on column "%s"`, views[0].Name, column.Name)
	}
	if column.Identity != "" {
		if !r.to.IsInteger() {
			return errIdentityType()
		}
		return x.editSequence(column.Sequence, func(sequence *catalog.Sequence) error {
			retypeSequence(sequence, r.to)
			return checkSequence(sequence)
		})
	}
	defaultType := value.Int8
	if column.Default != "" {
		compiled, err := table.Compile(x.catalog(), def, column.Default, nil)
		if err != nil {
			return err
		}
		defaultType = compiled.Type
	} else if column.Sequence == 0 {
		return nil
	}
	if _, ok := builtin.FindCast(defaultType, r.to, builtin.Assignment); !ok {
		return sqlerr.New(pgerrcode.DatatypeMismatch, `default for column "%s" cannot be cast automatically to type %s`, column.Name, r.to.Base())
	}
	return nil
}

// reverify checks the constraints on columns whose values have changed. All of the table's must still bind.
func (x *executor) reverify(id catalog.ID, slots []int, retypings []retyping) error {
	def := x.Tx.Table(id)
	relation, err := table.Open(x.catalog(), def)
	if err != nil {
		return err
	}
	for _, index := range relation.Indexes {
		if err := checkIndexable(index); err != nil {
			return err
		}
	}
	affects := func(reads []int) bool {
		return slices.ContainsFunc(reads, func(slot int) bool { return slices.Contains(slots, slot) })
	}
	for _, check := range def.Checks {
		predicate, err := table.CompileCheck(x.catalog(), def, &check)
		// The same numbers may overflow in a narrower type, or be spelled otherwise in a wider one.
		resized := func(r retyping) bool {
			return r.rewrites && slices.Contains(predicate.Slots, r.Slot) && (!r.Infallible || predicate.KnowsWidth())
		}
		if err == nil && check.Lookup == nil && !check.NotValid && (affects(predicate.Slots) || slices.ContainsFunc(retypings, resized)) {
			err = x.rows.VerifyCheck(id, &check)
		}
		if err != nil {
			return err
		}
	}
	parents, children, err := relation.Links()
	if sqlerr.Code(err) == pgerrcode.DatatypeMismatch {
		return sqlerr.New(pgerrcode.DatatypeMismatch, `a foreign key constraint of table "%s" cannot be implemented with the new type`, def.Name)
	} else if err != nil {
		return err
	}
	for i, link := range slices.Concat(parents, children) {
		reads := link.ChildReads
		if i >= len(parents) {
			reads = link.ParentReads
		}
		if !affects(reads) {
			continue
		}
		if err := checkComparable(link.Name, link.Child.Def, link.Parent.Def, link.Reference); err != nil {
			return err
		}
		if link.Validated() {
			if err := x.rows.VerifyLink(link.Child.Def.ID, link.ID()); err != nil {
				return err
			}
		}
	}
	return nil
}
