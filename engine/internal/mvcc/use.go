package mvcc

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// Object names a table or a sequence, for gates. It outlasts the table's generations.
type Object uint32

// Schema is the object that stands for all names. It is read through the system catalogs.
const Schema Object = 0

// Meaning is a statement. Its type belongs to a package that imports this one.
type Meaning any

// Use is a set of ways in which an open transaction depends on an object.
type Use uint32

const (
	// Reads is for a READ COMMITTED transaction that may go on to write what it read.
	Reads Use = 1 << iota
	LocksRows
	Writes
	// Upserts and Deletes come with Writes: the first relied on the set of unique keys, and the second
	// on what a deletion sets off.
	Upserts
	Deletes
	// Means is declared of Schema with a statement, and counts only for a change that gives that statement
	// another meaning. Declared of a table, it stands for statements that were too large to keep.
	Means
	// Trims is for a writer that had trailing spaces cut, and Failed for a transaction that has had an error from its rows.
	Trims
	Failed
	// Revises comes with Writes, for a READ COMMITTED transaction's writes after its first statement that wrote.
	Revises
	// Tried is for a write that has been rolled back to a savepoint. Whoever made it is no mere reader.
	Tried
	// Seeded and Altered are not declared. They exclude reading a Seeded object, but only together with a use of an Altered one.
	Seeded
	Altered
	// The modes of LOCK TABLE that no statement takes by itself.
	ShareUpdateExclusive
	ShareTable
	ShareRowExclusive
	Exclusive
	AccessExclusive
)

type use struct {
	object Object
	Use
	meaning Meaning
}

// uses is what a transaction has declared. Only its own goroutine writes the list, and it reads the
// list without the lock; so declaring touches no memory that other transactions write.
type uses struct {
	sync.Mutex
	list []use
	// serial counts the slot's transactions.
	serial uint64
	// overtaken lists the objects of each cut that went ahead after the transaction had read one of them.
	overtaken []Object
	alters    atomic.Pointer[func(Meaning) bool]
}

func usesOf(list []use, object Object) (all Use) {
	for _, u := range list {
		if u.object == object {
			all |= u.Use
		}
	}
	return all
}

// Using returns what t has declared of an object.
func (t *Txn) Using(object Object) Use { return usesOf(t.uses.list, object) }

// Enter declares a use until the transaction ends, and waits at the gates that exclude it.
func (t *Txn) Enter(ctx context.Context, object Object, u Use) (waited bool, err error) {
	return t.enter(ctx, use{object: object, Use: u}, nil)
}

// Mean is Enter for a statement.
func (t *Txn) Mean(ctx context.Context, m Meaning) (waited bool, err error) {
	return t.enter(ctx, use{Schema, Means, m}, nil)
}

// Judge sets, or with nil clears, how t's gates tell the statements that it gives another meaning. Any
// goroutine may call alters.
func (t *Txn) Judge(alters func(Meaning) bool) { t.uses.alters.Store(&alters) }

// enter closes own, if there is one, in the same step: of two conflicting locks, one must come first.
func (t *Txn) enter(ctx context.Context, u use, own *Gate) (waited bool, err error) {
	gates := &t.store.gates
	for before := len(t.uses.list); ; waited = true {
		// Declare, then look; a gate closes, then looks. So one of the two sees the other.
		t.uses.Lock()
		t.uses.list = append(t.uses.list, u)
		t.uses.Unlock()
		if own == nil && gates.count.Load() == 0 {
			return waited, nil
		}
		gates.Lock()
		i := slices.IndexFunc(gates.closed, func(g *Gate) bool { return g.stops(t, t.uses.list[:before], u) })
		if i < 0 {
			if own != nil {
				own.list()
			}
			gates.Unlock()
			return waited, nil
		}
		gate := gates.closed[i]
		t.leaveSince(before)
		gates.Unlock()
		t.Wake()
		if err := gate.pause(ctx, t); err != nil {
			return true, err
		}
	}
}

func (t *Txn) leaveSince(n int) {
	if len(t.uses.list) == n {
		return
	}
	t.uses.Lock()
	defer t.uses.Unlock()
	if t.uses.list = slices.Delete(t.uses.list, n, len(t.uses.list)); n == 0 {
		t.uses.serial, t.uses.overtaken = t.uses.serial+1, nil
	}
}

// KeepingReads returns m for a rollback after which all that t has used since still counts as read and, if it
// was more than that, as Tried. Its statements and failures count as before.
func (t *Txn) KeepingReads(m Mark) Mark {
	t.uses.Lock()
	defer t.uses.Unlock()
	for _, u := range t.uses.list[m.uses:] {
		kept := u.Use & (Reads | Means | Failed | Tried)
		if u.Use&(Writes|LocksRows) != 0 {
			kept |= Reads | Tried
		}
		if u.meaning != nil || usesOf(t.uses.list[:m.uses], u.object)&kept != kept {
			t.uses.list[m.uses] = use{u.object, kept, u.meaning}
			m.uses++
		}
	}
	return m
}

// Overtaken lists the objects of the cuts that did not wait for t, though t had read what they changed.
func (t *Txn) Overtaken() []Object {
	t.uses.Lock()
	defer t.uses.Unlock()
	return t.uses.overtaken
}

// Occupant is an open transaction that uses an object in a way that a gate excludes.
type Occupant struct {
	*Txn
	// Use has the excluded uses, and Writes if it has written anything at all.
	Use    Use
	serial uint64
}

func (o Occupant) ended() bool {
	o.uses.Lock()
	defer o.uses.Unlock()
	return o.uses.serial != o.serial
}

// Exclusions says, for each object, which uses are shut out.
type Exclusions map[Object]Use

// shutOut returns those of the uses in list that t's exclusions apply to, for a transaction that has those in all.
func (t *Txn) shutOut(excluded Exclusions, all []use, list ...use) (found Use) {
	altered := func(u use) bool { return excluded[u.object]&Altered != 0 }
	for _, u := range list {
		if excluded[u.object]&Seeded != 0 && slices.ContainsFunc(all, altered) {
			found |= u.Use & Reads
		}
		if hit := excluded[u.object] & u.Use; hit != 0 && (u.meaning == nil || t.alters(u.meaning)) {
			found |= hit
		}
	}
	return found
}

func (t *Txn) alters(m Meaning) bool {
	alters := t.uses.alters.Load()
	return alters != nil && *alters != nil && (*alters)(m)
}

// binding returns the uses that others wait for. Schema changes on different tables run together,
// though each may have read the catalogs.
func (t *Txn) binding() []use {
	if !t.ChangesSchema.Load() {
		return t.uses.list
	}
	return slices.DeleteFunc(slices.Clone(t.uses.list), func(u use) bool { return u.object == Schema && u.Use == Reads })
}

// Occupants lists the other transactions that have declared an excluded use.
func (t *Txn) Occupants(excluded Exclusions) (found []Occupant) {
	for _, other := range *t.store.slots.all.Load() {
		if other == t {
			continue
		}
		other.uses.Lock()
		if used := t.shutOut(excluded, other.uses.list, other.binding()...); used != 0 {
			if slices.ContainsFunc(other.uses.list, func(u use) bool { return u.Use&(Writes|Tried) != 0 }) {
				used |= Writes
			}
			found = append(found, Occupant{other, used, other.uses.serial})
		}
		other.uses.Unlock()
	}
	return found
}
