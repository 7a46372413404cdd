package database

import (
	"context"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// maxFaults bounds a report on a badly damaged database.
const maxFaults = 100

// Report is the outcome of Check.
type Report struct {
	Tables int
	Rows   int64
	// Faults describes the first things that are wrong.
	Faults []string
}

// Check compares one snapshot's rows with their indexes and constraints, beside the traffic.
func (db *DB) Check(ctx context.Context) (Report, error) {
	var report Report
	tx, err := db.NewTx()
	if err != nil {
		return report, err
	}
	defer tx.Close()
	if _, err := tx.StartStatement(ctx, expr.NewEnv()); err != nil {
		return report, err
	}
	for _, def := range catalog.All[*catalog.Table](tx.Catalog()) {
		relation, err := table.Open(tx.Catalog(), def)
		if err != nil {
			return report, err
		}
		rows, err := relation.Verify(tx, func(fault string) {
			if len(report.Faults) < maxFaults {
				report.Faults = append(report.Faults, fault)
			}
		})
		if err != nil {
			return report, err
		}
		report.Tables, report.Rows = report.Tables+1, report.Rows+rows
	}
	return report, nil
}
