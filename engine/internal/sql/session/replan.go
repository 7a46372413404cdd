package session

import (
	"cmp"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

func (s *Session) planWith(p *Prepared, params []value.Type) error {
	plan, err := query.Prepare(s.queryContext(params), s.env, p.statement.Node)
	if err == nil {
		p.plan, p.plannedFor = plan, params
	}
	return err
}

// revalidate plans p again if the schema or the search path has changed. It tries the parameter
// types that the client was told. If those no longer bind, say because a text column has become a
// uuid, it infers new ones, and arguments converts to them. With afresh it does that at once.
func (s *Session) revalidate(p *Prepared, afresh bool) error {
	if p.plan.Valid(s.queryContext(p.plannedFor)) {
		return nil
	}
	p.replanned, p.reinferred = true, p.reinferred || afresh
	if !afresh && s.planWith(p, s.currentTypes(p.Params)) == nil {
		return nil
	}
	return s.planWith(p, s.currentTypes(p.declared))
}

// currentTypes gives each enum its present labels, and leaves zero where it has been dropped.
func (s *Session) currentTypes(types []value.Type) []value.Type {
	current := slices.Clone(types)
	for i, t := range types {
		var exists bool
		if t.Enum == nil {
			continue
		}
		if current[i], exists = s.Catalog().EnumType(catalog.ID(t.OID)); !exists {
			current[i] = value.Type{}
		}
	}
	return current
}

// refreshLabels lets p's enum parameters take the labels that were added since it was prepared.
func (s *Session) refreshLabels(p *Prepared) error {
	if s.block.state == failed || !slices.ContainsFunc(p.Params, func(t value.Type) bool { return t.Enum != nil }) {
		return nil
	}
	return s.inStatement(func() error {
		for i, t := range s.currentTypes(p.Params) {
			if t.OID != 0 {
				p.Params[i] = t
			}
		}
		return nil
	})
}

// arguments converts values of the described parameter types to those of the plan, through their
// text, as if the client had sent that.
func (s *Session) arguments(portal *Portal) ([]value.Datum, error) {
	p, given := portal.prepared, portal.Arguments
	if !p.replanned {
		return given, nil
	}
	converted := given
	for i, t := range p.plan.Params {
		if t.OID == p.Params[i].OID || given[i].IsNull() {
			continue
		}
		text := value.Format(p.Params[i], given[i], s.Formatting())
		if i < len(portal.texts) {
			text = cmp.Or(portal.texts[i], text)
		}
		argument, err := value.ParseText(t, text, s.Formatting())
		if err != nil {
			return nil, err
		}
		converted = slices.Clone(converted)
		converted[i] = argument
	}
	return converted, nil
}

// reshaper turns the rows of a statement's present plan into rows of the columns that it was
// described with. Added columns are left out, and a retyped value is converted if that loses nothing.
type reshaper struct {
	actual, described []query.Column
	cells             []reshapedCell
	row               []value.Datum
}

type reshapedCell struct {
	source int
	// there converts to the described type and back checks the result. Both are zero if the type is the same.
	there, back builtin.Cast
	retyped     bool
}

// reshaperFor returns nil if actual is what p was described with.
func (p *Prepared) reshaperFor(actual []query.Column) (*reshaper, error) {
	if sameSlice(actual, p.Columns) {
		return nil, nil
	}
	if p.reshaper != nil && sameSlice(actual, p.reshaper.actual) {
		return p.reshaper, nil
	}
	if (actual == nil) != (p.Columns == nil) {
		return nil, errResultChanged()
	}
	r := &reshaper{actual: actual, described: slices.Clone(p.Columns), row: make([]value.Datum, len(p.Columns))}
	sources := matchColumns(p.Columns, actual)
	for i, source := range sources {
		column := &r.described[i]
		if source < 0 {
			return nil, errResultChanged().WithDetail("Column %q is gone.", column.Name)
		}
		cell, now := reshapedCell{source: source}, actual[source].Type
		if cell.retyped = now.OID != column.Type.OID; cell.retyped {
			cell.there, cell.back = castOrText(now, column.Type.Base()), castOrText(column.Type.Base(), now.Base())
		} else {
			column.Type = now // for an enum's labels
		}
		r.cells = append(r.cells, cell)
	}
	p.reshaper = r
	return r, nil
}

// matchColumns finds each described column among the actual ones: the same column of the same
// table even if it was renamed, or else one of the same name. It gives -1 where there is none.
func matchColumns(described, actual []query.Column) []int {
	sources, taken := slices.Repeat([]int{-1}, len(described)), make([]bool, len(actual))
	for _, same := range []func(a, b query.Column) bool{
		func(a, b query.Column) bool { return a.Name == b.Name && a.TableOID == b.TableOID },
		func(a, b query.Column) bool {
			return a.TableOID != 0 && a.TableOID == b.TableOID && a.Attribute == b.Attribute
		},
		func(a, b query.Column) bool { return a.Name == b.Name },
	} {
		for i := range described {
			for j := 0; sources[i] < 0 && j < len(actual); j++ {
				if !taken[j] && same(described[i], actual[j]) {
					sources[i], taken[j] = j, true
				}
			}
		}
	}
	return sources
}

func castOrText(from, to value.Type) builtin.Cast {
	if cast, ok := builtin.FindCast(from, to, builtin.Explicit); ok {
		return cast
	}
	return builtin.Cast{Convert: func(env *builtin.Env, d value.Datum) (value.Datum, error) {
		return value.ParseText(to, value.Format(from, d, &env.Settings), &env.Settings)
	}}
}

func (r *reshaper) apply(env *builtin.Env, row []value.Datum) ([]value.Datum, error) {
	for i := range r.cells {
		cell, fits := &r.cells[i], true
		if r.row[i] = row[cell.source]; cell.retyped {
			r.row[i], fits = cell.convert(env, r.actual[cell.source].Type, r.row[i])
		}
		if !fits {
			return nil, errResultChanged().WithDetail("Column %q is now of type %s, and a value does not fit %s.",
				r.described[i].Name, r.actual[cell.source].Type, r.described[i].Type)
		}
	}
	return r.row, nil
}

func (c *reshapedCell) convert(env *builtin.Env, t value.Type, d value.Datum) (_ value.Datum, fits bool) {
	converted, err := c.there.Apply(env, d)
	if err != nil {
		return value.Null, false
	}
	restored, err := c.back.Apply(env, converted)
	return converted, err == nil && (restored == d || value.Orderable(t) && value.Compare(t, restored, d) == 0)
}

func sameSlice(a, b []query.Column) bool {
	return len(a) == len(b) && (a == nil) == (b == nil) && (len(a) == 0 || &a[0] == &b[0])
}

// errResultChanged is worded as PostgreSQL's is, down to the routine, since that is what makes
// drivers prepare the statement again.
func errResultChanged() *sqlerr.Error {
	return &sqlerr.Error{Code: pgerrcode.FeatureNotSupported, Message: "cached plan must not change result type", Routine: "RevalidateCachedQuery"}
}
