package ddam

import (
	"bytes"
	"sync"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Groups sorts the rows that stages put into a heap, the members, by a key. Its own Heap has a row for
// each group, which is written whenever the group's members are: so a stage that reads that heap is
// run once for each group, and again for those that change.
//
// Stages run one after another, so members are never read while they are written.
type Groups struct {
	Heap    *mvcc.Heap
	members *mvcc.Heap
	keyOf   mvcc.KeyFunc
	// single keeps the one group even with no members.
	single bool
	stager *mvcc.Stager

	mu struct {
		sync.Mutex
		// numbers maps a key to its group's record ID, which it keeps.
		numbers  *index.Tree
		inserter index.Inserter
		found    []mvcc.RID
		// The members of a group form a list. groups has its first, last and size, and links each member's
		// previous and next. Both hold record IDs plus one.
		groups, links *arena.Words
		// watched has the differences of the groups whose readers asked for them.
		watched map[mvcc.RID][]Difference
	}
}

// Difference is a member that has joined a group, or left it.
type Difference struct {
	Row     []byte
	Removed bool
}

const (
	first, last, size, groupWords = 0, 1, 2, 3
	previous, next, memberWords   = 0, 1, 2
)

var groupRow = []byte{0}

// NewGroups returns the groups of an empty heap. Every stage that fills it must report to Update.
func (c *Pipeline) NewGroups(budget *arena.Budget, members *mvcc.Heap, keyOf mvcc.KeyFunc, single bool) (*Groups, error) {
	g := &Groups{Heap: c.store.NewScratch(budget), members: members, keyOf: keyOf, single: single, stager: c.txn.NewStager(0)}
	g.mu.numbers, g.mu.groups, g.mu.links = index.New(budget), arena.NewWords(budget), arena.NewWords(budget)
	g.mu.watched = map[mvcc.RID][]Difference{}
	if !single {
		return g, nil
	}
	return g, g.stager.Set(g.Heap, g.Heap.Rows().NewRID(), groupRow, false)
}

// Release frees all but the members.
func (g *Groups) Release() {
	g.Heap.Discard()
	g.mu.numbers.Release()
	g.mu.groups.Release()
	g.mu.links.Release()
}

// Update is the Stage.Replacing of the stages that make members.
func (g *Groups) Update(member mvcc.RID, old, row []byte) (err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	// All that can fail comes first, so that the lists always agree with the members.
	var from, to mvcc.RID
	if old != nil {
		from, err = g.touch(old)
	}
	if row != nil && err == nil {
		to, err = g.touch(row)
	}
	if err != nil {
		return err
	}
	if old != nil {
		g.unlink(from, member)
		g.note(from, old, true)
	}
	if row != nil {
		g.link(to, member)
		g.note(to, row, false)
	}
	return nil
}

// touch returns a member's group, and has it synced.
func (g *Groups) touch(row []byte) (group mvcc.RID, err error) {
	if !g.single {
		key, _ := g.keyOf(row)
		if g.mu.found = g.mu.numbers.Lookup(key, g.mu.found[:0]); len(g.mu.found) > 0 {
			group = g.mu.found[0]
		} else {
			group = g.Heap.Rows().NewRID()
			err = g.mu.inserter.Insert(g.mu.numbers, key, group)
		}
	}
	switch {
	case err != nil:
	case g.Heap.Committed(group) == nil:
		err = g.stager.Set(g.Heap, group, groupRow, false)
	default:
		g.Heap.Touch(group)
	}
	return group, err
}

func (g *Groups) link(group, member mvcc.RID) {
	groups, links := g.mu.groups, g.mu.links
	tail := groups.At(group*groupWords + last).Swap(member + 1)
	links.At(member*memberWords + previous).Store(tail)
	links.At(member*memberWords + next).Store(0)
	if tail == 0 {
		groups.At(group*groupWords + first).Store(member + 1)
	} else {
		links.At((tail-1)*memberWords + next).Store(member + 1)
	}
	groups.At(group*groupWords + size).Add(1)
}

func (g *Groups) unlink(group, member mvcc.RID) {
	groups, links := g.mu.groups, g.mu.links
	before, after := links.Load(member*memberWords+previous), links.Load(member*memberWords+next)
	if before == 0 {
		groups.At(group*groupWords + first).Store(after)
	} else {
		links.At((before-1)*memberWords + next).Store(after)
	}
	if after == 0 {
		groups.At(group*groupWords + last).Store(before)
	} else {
		links.At((after-1)*memberWords + previous).Store(before)
	}
	groups.At(group*groupWords + size).Add(^uint64(0))
}

// note stops watching a group that is cheaper to read again.
func (g *Groups) note(group mvcc.RID, row []byte, removed bool) {
	differences, watched := g.mu.watched[group]
	switch {
	case !watched:
	case len(differences) > g.Size(group):
		delete(g.mu.watched, group)
	default:
		g.mu.watched[group] = append(differences, Difference{bytes.Clone(row), removed})
	}
}

// Exists reports whether a group is to be evaluated.
func (g *Groups) Exists(group mvcc.RID) bool { return g.single || g.Size(group) > 0 }

// Size counts a group's members.
func (g *Groups) Size(group mvcc.RID) int { return int(g.mu.groups.Load(group*groupWords + size)) }

// Watch returns a group's differences since the last call. known is false if there was none.
func (g *Groups) Watch(group mvcc.RID) (differences []Difference, known bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	differences, known = g.mu.watched[group]
	g.mu.watched[group] = nil
	return differences, known
}

// Members is a position in a group. They come in the order in which they were last written.
type Members struct {
	groups *Groups
	link   uint64
}

// Members starts on a group's members.
func (g *Groups) Members(group mvcc.RID) Members {
	return Members{g, g.mu.groups.Load(group*groupWords + first)}
}

// Next returns nil at the end.
func (m *Members) Next() []byte {
	if m.link == 0 {
		return nil
	}
	member := m.link - 1
	m.link = m.groups.mu.links.Load(member*memberWords + next)
	return m.groups.members.Committed(member)
}
