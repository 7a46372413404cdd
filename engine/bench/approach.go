package bench

import (
	"context"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// approach is a way to make a schema change.
type approach struct {
	name      string
	expresses func(*schemaChange) bool
	// locksTables has every transaction take testbed.tableLock as a reader.
	locksTables bool
	usesWorkers bool
	// apply returns when the last row has been moved.
	apply func(job) (outcome, error)
}

var approaches = []*approach{
	{name: "NoDDL", expresses: always, apply: job.noDDL},
	{name: "Blocking", expresses: always, locksTables: true, usesWorkers: true, apply: job.blocking},
	{
		name: "Lazy", locksTables: true, usesWorkers: true, apply: job.lazy,
		expresses: func(c *schemaChange) bool { return !c.verifies },
	},
	{
		name: "BasicDDaM", locksTables: true, apply: job.basicDDaM,
		expresses: func(c *schemaChange) bool { return c.declare != "" || c.targets != nil },
	},
	{name: "Tesseract", expresses: always, usesWorkers: true, apply: job.tesseract},
	{
		name: "Tesseract-Lazy", usesWorkers: true, apply: job.tesseractLazy,
		expresses: func(c *schemaChange) bool { return c.forcesCopy && !c.verifies },
	},
}

func always(*schemaChange) bool { return true }

// job is one run's change.
type job struct {
	*experiment
	db  *testbed
	ctx context.Context
	// deadline is when an approach that may never commit gives up.
	deadline time.Time
}

// outcome is what an approach reports of its change.
type outcome struct {
	Committed bool `json:"committed"`
	Attempts  int  `json:"attempts"`
	// CutMilliseconds is how long the engine held the writers' commits, its own commit included.
	CutMilliseconds float64 `json:"cutMilliseconds"`
}

// noDDL lets the rest of the run pass.
func (j job) noDDL() (outcome, error) {
	select {
	case <-j.ctx.Done():
	case <-time.After(time.Until(j.deadline)):
	}
	return outcome{}, nil
}

// blocking locks readers and writers out. It moves the rows with the engine's own scan, and gives that
// the CDC's workers too.
func (j job) blocking() (outcome, error) {
	j.db.tableLock.Lock()
	defer j.db.tableLock.Unlock()
	workers := min(j.split.scan+j.split.cdc, changeapi.MaxWorkers)
	result, err := j.inEngine(changeapi.Options{Strategy: changeapi.Blocking, ScanWorkers: workers})
	result.CutMilliseconds = 0 // the whole change was one
	return result, err
}

func (j job) tesseract() (outcome, error) { return j.inEngine(j.changeOptions(changeapi.Online)) }

func (j job) tesseractLazy() (outcome, error) {
	result, err := j.inEngine(j.changeOptions(changeapi.Lazy))
	j.db.Workers.Wait()
	return result, err
}

func (j job) changeOptions(strategy changeapi.Strategy) changeapi.Options {
	return changeapi.Options{Strategy: strategy, ScanWorkers: j.split.scan, CDCWorkers: j.split.cdc, CPUPercent: j.options.CPUPercent}
}

// inEngine runs the change's SQL as the engine runs a named change.
func (j job) inEngine(options changeapi.Options) (outcome, error) {
	tx, err := j.db.NewTx()
	if err != nil {
		return outcome{}, err
	}
	defer tx.Close()
	s, err := j.db.host.Attach(tx)
	if err != nil {
		return outcome{}, err
	}
	defer s.Close()
	options.AllowDataLoss = true
	s.SetChangeOptions(options)
	rows := schemachange.Start(tx, options, schemachange.Mode{Named: true}, nil)
	var cutBegan time.Time
	rows.AtCut = func(began time.Time) { cutBegan = began }

	if err := step(j.ctx, s, j.change.sql); err != nil {
		return outcome{}, err
	}
	if j.change.forcesCopy {
		if err := j.forceCopy(tx, s, rows); err != nil {
			return outcome{}, err
		}
	}
	ts, err := tx.Submit(j.ctx)
	if err != nil {
		return outcome{}, err
	}
	return outcome{Committed: true, Attempts: 1, CutMilliseconds: time.Since(cutBegan).Seconds() * 1000}, j.db.Store.WaitVisible(ts)
}

// forceCopy converts the added column to its own type, which is ALTER COLUMN TYPE's rewrite.
func (j job) forceCopy(tx *table.Tx, s *session.Session, rows *schemachange.Migration) error {
	env := s.DDLContext().Env
	start, err := tx.StartStatement(j.ctx, env)
	if err != nil {
		return err
	}
	def := tx.Table(j.db.definition(j.change.table).ID)
	same := schemachange.Conversion{Slot: def.Slot(j.change.added), Cast: true, SameKeys: true, Infallible: true, PlainCast: true}
	if same.Using, err = table.CompileCast(tx.Catalog(), def, same.Slot, def.Columns[same.Slot].Type); err == nil {
		err = rows.Convert(env, def.ID, []schemachange.Conversion{same})
	}
	return tx.EndStatement(start, err)
}

// step runs statements in the transaction that s is attached to.
func step(ctx context.Context, s *session.Session, sql string) error {
	statements, err := parse.Parse(sql)
	for i := 0; err == nil && i < len(statements); i++ {
		_, err = s.Step(ctx, statements[i])
	}
	return err
}
