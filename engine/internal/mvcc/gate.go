package mvcc

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// drainPoll is how often a transaction that waits for several others looks at those it is not woken by.
const drainPoll = 2 * time.Millisecond

type gates struct {
	sync.Mutex
	closed []*Gate
	count  atomic.Int32
}

// Gate finds an instant at which no other transaction uses some objects, and keeps it so.
//
// Invariants:
//   - A newcomer waits before its first excluded use, so it has done nothing there.
//   - An occupant passes, and so does a newcomer whose lock an occupant waits for: they have to end
//     before the gate is sealed. Nobody passes a sealed gate.
//   - A newcomer that runs out of patience breaks the gate under the commit lock. An owner that
//     finds it unbroken under that lock therefore commits in a quiet instant.
type Gate struct {
	owner *Txn
	// patience is how long a newcomer waits. Zero is for ever.
	patience     time.Duration
	onBreak      func()
	over, broken atomic.Bool

	// The store's gates lock guards the rest.
	excluded Exclusions
	sealed   bool
	// kept stays sealed while the gate is drained again for more objects.
	kept     Exclusions
	admitted []*Txn
	// readers were still open when the gate was sealed.
	readers []Occupant
}

// NewGate returns a gate that excludes nothing yet. It ends with Open. onBreak may be nil.
func (t *Txn) NewGate(patience time.Duration, onBreak func()) *Gate {
	return &Gate{owner: t, patience: patience, onBreak: onBreak, excluded: Exclusions{}}
}

// LockTable takes a mode of LOCK TABLE until the transaction ends, or is rolled back to before it.
func (t *Txn) LockTable(ctx context.Context, object Object, mode, conflicts Use) error {
	g := t.NewGate(0, nil)
	g.excluded[object] = conflicts
	if _, err := t.enter(ctx, use{object: object, Use: mode}, g); err != nil {
		return err
	}
	t.tableLocks = append(t.tableLocks, g)
	_, err := g.Drain(ctx, 0, 0)
	return err
}

func (t *Txn) unlockTablesSince(n int) {
	for _, g := range t.tableLocks[n:] {
		g.Open()
	}
	t.tableLocks = slices.Delete(t.tableLocks, n, len(t.tableLocks))
}

// Close makes newcomers wait, for these uses too. Drain comes next.
func (g *Gate) Close(excluded Exclusions) {
	gates := &g.owner.store.gates
	gates.Lock()
	defer gates.Unlock()
	for object, u := range excluded {
		// The owner may have a new judge of statements.
		if g.excluded[object]&u != u || object == Schema {
			g.excluded[object], g.sealed = g.excluded[object]|u, false
		}
	}
	if len(g.excluded) > 0 {
		g.list()
	}
}

func (g *Gate) list() {
	if gates := &g.owner.store.gates; !g.over.Load() && !slices.Contains(gates.closed, g) {
		gates.closed = append(gates.closed, g)
		gates.count.Add(1)
	}
}

// Keep says that the owner relies on the sealed objects' staying as they are from now on.
func (g *Gate) Keep() {
	gates := &g.owner.store.gates
	gates.Lock()
	defer gates.Unlock()
	g.kept = maps.Clone(g.excluded)
}

// stops reports whether t, which has the earlier uses, must wait before one more.
func (g *Gate) stops(t *Txn, earlier []use, u use) bool {
	switch {
	case g.owner == t || g.owner.shutOut(g.excluded, earlier, u) == 0:
		return false
	case g.sealed || g.kept[u.object]&u.Use != 0:
		return true
	}
	return g.owner.shutOut(g.excluded, earlier, earlier...) == 0 && !slices.Contains(g.admitted, t)
}

// pause returns when t may try the gate again.
func (g *Gate) pause(ctx context.Context, t *Txn) error {
	patient := ctx
	if g.patience > 0 {
		var cancel context.CancelFunc
		patient, cancel = context.WithTimeout(ctx, g.patience)
		defer cancel()
	}
	shut := func() bool {
		gates := &t.store.gates
		gates.Lock()
		defer gates.Unlock()
		return !g.over.Load() && (g.sealed || !slices.Contains(g.admitted, t))
	}
	for {
		err := t.wait(patient, wait{owner: g.owner, gate: g}, shut)
		switch {
		case errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil:
			if g.end(true); g.Broken() && g.onBreak != nil {
				g.onBreak()
			}
			return nil
		case err != nil || !shut():
			return err
		}
	}
}

// Drain waits for the occupants to end, and seals the gate. After limit, if that is positive, it seals
// it all the same if they have only the excused uses, and otherwise returns them.
func (g *Gate) Drain(ctx context.Context, limit time.Duration, excused Use) (left []Occupant, err error) {
	if err := g.owner.outwait(ctx, limit, g, func() []Occupant { return g.trySeal(0) }); err != nil {
		return nil, err
	}
	return g.trySeal(excused), nil
}

func (g *Gate) trySeal(excused Use) []Occupant {
	gates := &g.owner.store.gates
	gates.Lock()
	defer gates.Unlock()
	if g.sealed {
		return nil
	}
	occupants := g.owner.Occupants(g.excluded)
	if slices.ContainsFunc(occupants, func(o Occupant) bool { return o.Use&^excused != 0 }) {
		return occupants
	}
	g.sealed, g.readers, g.admitted = true, occupants, nil
	return nil
}

// admit lets a paused transaction in, unless the owner relies on its staying out.
func (g *Gate) admit(t *Txn) bool {
	gates := &g.owner.store.gates
	gates.Lock()
	admits := g.kept == nil
	if admits && !slices.Contains(g.admitted, t) {
		g.admitted = append(g.admitted, t)
	}
	gates.Unlock()
	g.owner.Wake()
	return admits
}

// Overtake tells the excused readers that the owner is committing its changes to these objects. For one
// whose statement it gives another outcome, Schema is among them.
func (g *Gate) Overtake(changed []Object) {
	for _, reader := range g.readers {
		reader.uses.Lock()
		if reader.uses.serial == reader.serial {
			if reader.uses.overtaken = append(reader.uses.overtaken, changed...); reader.Use&(Means|Failed) != 0 {
				reader.uses.overtaken = append(reader.uses.overtaken, Schema)
			}
		}
		reader.uses.Unlock()
	}
}

// Broken reports whether a newcomer ran out of patience and went in.
func (g *Gate) Broken() bool { return g.broken.Load() }

// Open lets the newcomers go on.
func (g *Gate) Open() { g.end(false) }

func (g *Gate) end(broken bool) {
	store := g.owner.store
	store.commit.Lock()
	store.gates.Lock()
	if !g.over.Swap(true) {
		g.broken.Store(broken)
		store.gates.closed = slices.DeleteFunc(store.gates.closed, func(other *Gate) bool { return other == g })
		store.gates.count.Store(int32(len(store.gates.closed)))
	}
	store.gates.Unlock()
	store.commit.Unlock()
	g.owner.Wake()
}

// Outwait waits, for at most limit, until the occupants have ended or given up the excluded uses. It
// returns those that are left. g is t's gate, if that is still closed.
func (t *Txn) Outwait(ctx context.Context, g *Gate, occupants []Occupant, excluded Exclusions, limit time.Duration) (left []Occupant, err error) {
	err = t.outwait(ctx, limit, g, func() []Occupant {
		left = slices.DeleteFunc(t.Occupants(excluded), func(now Occupant) bool {
			return !slices.ContainsFunc(occupants, func(o Occupant) bool { return o.Txn == now.Txn && !o.ended() })
		})
		return left
	})
	return left, err
}

// outwait returns once open lists nobody, or after limit. t is the victim of any deadlock.
func (t *Txn) outwait(ctx context.Context, limit time.Duration, g *Gate, open func() []Occupant) error {
	defer t.waiting.Store(nil)
	for began := time.Now(); ; {
		occupants, waited := open(), time.Since(began)
		switch {
		case len(occupants) == 0, limit > 0 && waited >= limit:
			return nil
		case t.LockTimeout > 0 && waited >= t.LockTimeout:
			return ErrLockTimeout()
		}
		if t.waitedForBy(occupants, g) {
			return errDeadlock()
		}
		woken := occupants[0].subscribe()
		t.waiting.Store(&wait{owner: occupants[0].Txn, signal: woken, yields: true})
		if occupants[0].ended() {
			continue
		}
		select {
		case <-woken:
		case <-time.After(drainPoll):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// waitedForBy reports whether one of the occupants cannot end before t does. It lets in whoever
// holds an occupant up only by being paused at g.
func (t *Txn) waitedForBy(occupants []Occupant, g *Gate) bool {
	t.store.deadlocks.Lock()
	defer t.store.deadlocks.Unlock()
	for _, o := range occupants {
		waiter, edge := o.pathTo(t)
		switch {
		case edge == nil:
		case edge.gate != nil && edge.gate == g && g.admit(waiter):
		case edge.gate != nil && edge.gate.patience > 0:
			// It will break the gate.
		default:
			t.waiting.Store(nil)
			return true
		}
	}
	return false
}
