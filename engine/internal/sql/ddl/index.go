package ddl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

const maxIndexColumns = 32

// createIndex takes no notice of CONCURRENTLY, since every build is concurrent.
func (x *executor) createIndex(stmt *pg.IndexStmt) error {
	if stmt.AccessMethod != "btree" {
		return sqlerr.Unsupported("the index method %s", strings.ToUpper(stmt.AccessMethod))
	}
	if err := checkStorage(stmt.TableSpace, "", stmt.Options); err != nil {
		return err
	}
	def, err := x.lockTable(nameOf(stmt.Relation))
	if err != nil {
		return err
	}
	index := catalog.Index{Name: stmt.Idxname, Unique: stmt.Unique, NullsEqual: stmt.NullsNotDistinct}
	var labels []string
	for i, node := range slices.Concat(stmt.IndexParams, stmt.IndexIncludingParams) {
		key, label, err := x.indexKey(def, node.GetIndexElem())
		switch {
		case err != nil:
			return err
		case i < len(stmt.IndexParams):
			index.Keys = append(index.Keys, key)
		case key.Expr != "":
			return sqlerr.Unsupported("an expression in INCLUDE")
		default:
			index.Include = append(index.Include, key.Slot)
		}
		distinct := label
		for n := 1; slices.Contains(labels, distinct); n++ {
			distinct = label + strconv.Itoa(n)
		}
		labels = append(labels, distinct)
	}
	if stmt.WhereClause != nil {
		if index.Where, err = x.immutableText(def, "index predicate", stmt.WhereClause, &value.Boolean); err != nil {
			return err
		}
	}
	if index.Name == "" {
		index.Name = x.relationName(def, labels, "idx")
	}
	if err := x.claimRelation(def.Schema, index.Name); stmt.IfNotExists && sqlerr.Code(err) == pgerrcode.DuplicateTable {
		return x.skip(err)
	} else if err != nil {
		return err
	}
	return x.addIndex(def.ID, index)
}

// indexKey also returns what the key contributes to a generated name.
func (x *executor) indexKey(def *catalog.Table, element *pg.IndexElem) (key catalog.IndexKey, label string, err error) {
	if len(element.Collation) > 0 {
		if err := expr.CheckCollation(element.Collation); err != nil {
			return key, "", err
		}
	}
	if class := parse.Names(element.Opclass); len(class) > 0 && !ordersAsDefault(class[len(class)-1]) {
		return key, "", sqlerr.Unsupported("the operator class %s", class[len(class)-1])
	}
	key.Descending = element.Ordering == pg.SortByDir_SORTBY_DESC
	key.NullsFirst = element.NullsOrdering == pg.SortByNulls_SORTBY_NULLS_FIRST ||
		key.Descending && element.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_LAST

	label = element.Name
	if fields := parse.Names(element.Expr.GetColumnRef().GetFields()); len(fields) == 1 {
		label = fields[0]
	}
	if label != "" {
		if key.Slot = def.Slot(label); key.Slot < 0 {
			return key, "", sqlerr.New(pgerrcode.UndefinedColumn, `column "%s" does not exist`, label)
		}
		return key, label, nil
	}
	if label = expr.ColumnName(element.Expr); label == "?column?" {
		label = "expr"
	}
	key.Expr, err = x.immutableText(def, "index expression", element.Expr, nil)
	return key, label, err
}

// ordersAsDefault reports whether an operator class is a type's own. Under the C collation the
// pattern classes are too.
func ordersAsDefault(class string) bool {
	name := strings.TrimSuffix(strings.TrimSuffix(class, "_ops"), "_pattern")
	_, known := value.TypeByName(name)
	return strings.HasSuffix(class, "_ops") && (known || name == "enum" || name == "array")
}

func (x *executor) immutableText(def *catalog.Table, what string, node *pg.Node, want *value.Type) (string, error) {
	bound, err := expr.CompileStored(x.scope(def, what), node, want)
	if err != nil {
		return "", err
	}
	if bound.Volatility != builtin.Immutable {
		return "", sqlerr.New(pgerrcode.InvalidObjectDefinition, "functions in %s must be marked IMMUTABLE", what)
	}
	return x.storedText(node, bound)
}

// addIndex adds and builds an index whose name has been claimed.
func (x *executor) addIndex(id catalog.ID, index catalog.Index) error {
	if len(index.Keys)+len(index.Include) > maxIndexColumns {
		return sqlerr.New(pgerrcode.TooManyColumns, "cannot use more than %d columns in an index", maxIndexColumns)
	}
	index.ID = x.Tx.DB().NewID()
	keys, err := table.CompileIndex(x.catalog(), x.Tx.Table(id), &index)
	if err != nil {
		return err
	}
	if err := checkIndexable(keys); err != nil {
		return err
	}
	x.Tx.Alter(id, func(def *catalog.Table) { def.Indexes = append(def.Indexes, index) })
	return x.rows.BuildIndex(id, index.ID)
}

func checkIndexable(index *table.Index) error {
	for _, t := range index.Types {
		if !value.Orderable(t) {
			return sqlerr.New(pgerrcode.UndefinedObject, `data type %s has no default operator class for access method "btree"`, t.Base())
		}
	}
	if !index.Immutable() {
		return sqlerr.New(pgerrcode.InvalidObjectDefinition, `functions in index "%s" must be marked IMMUTABLE`, index.Def.Name)
	}
	return nil
}
