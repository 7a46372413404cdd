package exec

import (
	"bytes"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
)

// NestedLoop runs Inner once for each row of Outer. Every inner and left join is one: what Inner does
// with the outer row's values makes it an index join or a hash join.
type NestedLoop struct {
	Outer, Inner Operator
	// Left keeps an outer row that has no match, with the Nullable registers NULL.
	Left     bool
	Nullable []int

	reading, matched bool
}

func (j *NestedLoop) Open(r *Run) error {
	j.reading = false
	return j.Outer.Open(r)
}

func (j *NestedLoop) Next(r *Run) (bool, error) {
	for {
		if !j.reading {
			if ok, err := j.Outer.Next(r); !ok {
				return false, err
			}
			if err := j.Inner.Open(r); err != nil {
				return false, err
			}
			j.reading, j.matched = true, false
		}
		if ok, err := j.Inner.Next(r); ok || err != nil {
			j.matched = true
			return ok, err
		}
		if j.reading = false; j.Left && !j.matched {
			r.setNull(j.Nullable)
			return true, nil
		}
	}
}

// Hashed reads Input once, and then at each Open serves its rows whose Keys equal Probes.
// With no keys it serves them all.
type Hashed struct {
	Input        Operator
	Keys, Probes []*expr.Expr
	// Saved lists the registers of Input that are read later, and Outer those that it depends on.
	Saved, Outer []int
	// Lazy lets the first Open read Input directly, as there may be no second.
	Lazy bool

	built, tried memo
	rows         Buffer
	keys         keySet
	// chains has each key's first and last row; following has the next row of each row's key, or -1.
	chains     []struct{ first, last int }
	following  []int
	key, probe []byte
	direct     bool
	at, next   int
}

func (h *Hashed) Open(r *Run) (err error) {
	h.next, h.direct = -1, false
	var hasNull bool
	if h.probe, hasNull, err = r.appendKey(h.probe[:0], h.Probes); err != nil || hasNull {
		return err
	}
	if h.Lazy && !h.tried.holds(r, h.Outer) {
		h.tried.remember(r, h.Outer)
		h.direct = true
		return h.Input.Open(r)
	}
	if err := h.build(r); err != nil {
		return err
	}
	if number := h.keys.find(h.probe); number >= 0 {
		h.next = h.chains[number].first
	}
	return nil
}

func (h *Hashed) build(r *Run) error {
	if h.built.holds(r, h.Outer) {
		return nil
	}
	h.built.remember(r, h.Outer)
	h.rows.Reset()
	h.keys.reset()
	h.chains, h.following = h.chains[:0], h.following[:0]
	return r.Drain(h.Input, func() (err error) {
		if h.key, _, err = r.appendKey(h.key[:0], h.Keys); err != nil {
			return err
		}
		number, added, err := h.keys.insert(r, h.key)
		if err != nil {
			return err
		}
		row := h.rows.Len()
		if h.following = append(withRoom(h.following, 1), -1); added {
			h.chains = append(withRoom(h.chains, 1), struct{ first, last int }{row, row})
		} else {
			chain := &h.chains[number]
			h.following[chain.last], chain.last = row, row
		}
		return h.rows.save(r, h.Saved)
	})
}

func (h *Hashed) Next(r *Run) (ok bool, err error) {
	for h.direct {
		if ok, err = h.Input.Next(r); !ok {
			return false, err
		}
		if h.key, _, err = r.appendKey(h.key[:0], h.Keys); err != nil || bytes.Equal(h.key, h.probe) {
			return err == nil, err
		}
	}
	if h.next < 0 {
		return false, nil
	}
	h.at, h.next = h.next, h.following[h.next]
	h.rows.restore(r, h.at, h.Saved)
	return ticked(r)
}

// FullJoin is a left join followed by the right rows that it never matched.
type FullJoin struct {
	left          NestedLoop
	right         *Hashed
	leftRegisters []int
	matched       []bool
	// leftover is the next right row to consider, or -1 while the left join runs.
	leftover int
}

// NewFullJoin joins the rows that right finds for a left row and that pass on.
func NewFullJoin(left Operator, leftRegisters []int, right *Hashed, on []*expr.Expr) *FullJoin {
	return &FullJoin{
		left:  NestedLoop{Outer: left, Inner: &Filter{right, on}, Left: true, Nullable: right.Saved},
		right: right, leftRegisters: leftRegisters,
	}
}

func (j *FullJoin) Open(r *Run) error {
	if err := j.right.build(r); err != nil {
		return err
	}
	j.matched, j.leftover = make([]bool, j.right.rows.Len()), -1
	return j.left.Open(r)
}

func (j *FullJoin) Next(r *Run) (bool, error) {
	if j.leftover < 0 {
		ok, err := j.left.Next(r)
		if ok && j.left.reading {
			j.matched[j.right.at] = true
		}
		if ok || err != nil {
			return ok, err
		}
		j.leftover = 0
	}
	for j.leftover < len(j.matched) {
		if j.leftover++; !j.matched[j.leftover-1] {
			r.setNull(j.leftRegisters)
			j.right.rows.restore(r, j.leftover-1, j.right.Saved)
			return ticked(r)
		}
	}
	return false, nil
}
