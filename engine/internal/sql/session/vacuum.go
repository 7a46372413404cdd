package session

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/ddl"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

var vacuumOptions = []string{
	"analyze", "disable_page_skipping", "freeze", "full", "index_cleanup", "parallel", "process_toast", "skip_locked", "truncate", "verbose",
}

// vacuum only checks its arguments, unless it is FULL: old versions are freed all the time, and plans use no statistics.
func (s *Session) vacuum(statement *pg.VacuumStmt) (string, error) {
	command, full := "ANALYZE", false
	if statement.IsVacuumcmd {
		command = "VACUUM"
		if err := s.refuseInBlock(command); err != nil {
			return "", err
		}
	}
	for _, node := range statement.Options {
		option := node.GetDefElem()
		if !slices.Contains(vacuumOptions, option.Defname) {
			return "", sqlerr.New(pgerrcode.SyntaxError, "unrecognized %s option %q", command, option.Defname)
		}
		if option.Defname == "full" && statement.IsVacuumcmd {
			full = option.Arg == nil || option.Arg.GetInteger().GetIval() != 0 ||
				slices.Contains([]string{"true", "on"}, strings.ToLower(option.Arg.GetString_().GetSval()))
		}
	}
	var tables []catalog.ID
	err := s.inStatement(func() (err error) {
		tables, err = s.vacuumedTables(statement.Rels)
		return err
	})
	for i := 0; full && err == nil && i < len(tables); i++ {
		err = s.compact(tables[i])
	}
	return command, err
}

func (s *Session) vacuumedTables(named []*pg.Node) (ids []catalog.ID, err error) {
	if named == nil {
		for _, def := range catalog.All[*catalog.Table](s.Catalog()) {
			ids = append(ids, def.ID)
		}
	}
	for _, node := range named {
		object, err := s.findRelation(node.GetVacuumRelation().Relation)
		if def, isTable := object.(*catalog.Table); isTable {
			_, err = slotsOf(def, node.GetVacuumRelation().VaCols)
			ids = append(ids, def.ID)
		}
		if err != nil {
			return nil, err
		}
	}
	return ids, nil
}

// compact takes a transaction of its own, so that only one table at a time is there twice.
func (s *Session) compact(id catalog.ID) error {
	s.beginNow()
	if err := s.refuseIfReadOnly("VACUUM FULL"); err != nil {
		return err
	}
	if err := s.inStatement(func() error { return ddl.Compact(s.DDLContext(), id) }); err != nil {
		return err
	}
	return s.commit()
}
