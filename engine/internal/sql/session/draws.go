package session

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"weak"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// draws is what currval and lastval return.
type draws struct {
	// logs has the values in the order of their statements. A backfill draws on other goroutines, and goes on
	// until the cut, so each has a log of its own.
	logs []*drawLog
	// change is the one that those logs belong to. It is weak, so that an idle session keeps no change alive.
	change weak.Pointer[schemachange.Migration]
}

type drawLog struct {
	sync.Mutex
	detached bool
	current  map[catalog.ID]int64
	// last is the sequence of the last nextval, if any.
	last catalog.ID
}

func (l *drawLog) note(id catalog.ID, n int64, drawn bool) {
	l.Lock()
	defer l.Unlock()
	if l.current == nil {
		l.current = map[catalog.ID]int64{}
	}
	if l.current[id] = n; drawn {
		l.last = id
	}
}

// settle makes one log of all, once their change has ended.
func (d *draws) settle(running table.Migration) {
	migration, _ := running.(*schemachange.Migration)
	change := weak.Make(migration)
	if change == d.change {
		return
	}
	all := &drawLog{current: map[catalog.ID]int64{}}
	for _, l := range d.logs {
		l.Lock()
		maps.Copy(all.current, l.current)
		all.last = cmp.Or(l.last, all.last)
		l.Unlock()
	}
	d.logs, d.change = []*drawLog{all}, change
}

// drawLog returns the one for the session's own draws, or a new one for a backfill's.
func (s *Session) drawLog(detached bool) *drawLog {
	d := &s.draws
	if d.settle(s.tx.Migration); detached || len(d.logs) == 0 || d.logs[len(d.logs)-1].detached {
		d.logs = append(d.logs, &drawLog{detached: detached})
	}
	return d.logs[len(d.logs)-1]
}

// recall shows find the logs, newest first, until it has its answer.
func (s *Session) recall(find func(*drawLog) bool) bool {
	s.draws.settle(s.tx.Migration)
	for _, l := range slices.Backward(s.draws.logs) {
		if change, ok := s.tx.Migration.(*schemachange.Migration); ok && l.detached {
			change.ObservesDraws()
		}
		l.Lock()
		found := find(l)
		l.Unlock()
		if found {
			return true
		}
	}
	return false
}
