package builtin

import (
	"maps"
	"math"
	"math/big"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Reversible is an Accumulator that can take a row out again.
type Reversible interface {
	Accumulator
	// Remove undoes an Add of the same arguments. After false, the result is no longer known.
	Remove(args []value.Datum) bool
}

// NewReversible starts a resolved aggregate, or returns nil if it has no inverse.
func (f *Function) NewReversible() Reversible {
	switch f.Name {
	case "count":
		return new(counter)
	case "min", "bool_and", "every":
		return &extremes{of: f.Result, direction: 1}
	case "max", "bool_or":
		return &extremes{of: f.Result, direction: -1}
	case "sum", "avg":
		switch t := f.Args[0]; {
		case t.IsInteger() || t.OID == value.Numeric.OID:
			return &exactSum{f: f, finite: wholeNumeric(0), scales: map[int]int{}, infinite: map[value.Datum]int{}}
		case t.OID == value.Float4.OID || t.OID == value.Float8.OID:
			return &floatSum{f: f, inOrder: f.NewAccumulator(), finite: new(big.Float).SetPrec(exactFloatBits)}
		}
	}
	return nil
}

func (c *counter) Remove(args []value.Datum) bool {
	if len(args) == 0 || !args[0].IsNull() {
		*c--
	}
	return true
}

// exactSum is sum and avg of integers and numerics.
type exactSum struct {
	f      *Function
	n      int64
	finite value.Datum
	// scales counts the values of each scale, since the sum shows the largest that is left.
	scales   map[int]int
	infinite map[value.Datum]int
}

func (s *exactSum) Add(_ *Env, args []value.Datum) error { return s.count(args[0], 1) }
func (s *exactSum) Remove(args []value.Datum) bool       { return s.count(args[0], -1) == nil }

func (s *exactSum) count(d value.Datum, times int) (err error) {
	if d.IsNull() {
		return nil
	}
	s.n += int64(times)
	switch {
	case s.f.Args[0].IsInteger():
		d = wholeNumeric(d.Int())
	case !value.NumericIsFinite(d):
		tally(s.infinite, d.Clone(), times)
		return nil
	default:
		tally(s.scales, value.NumericScale(d), times)
	}
	if times < 0 {
		d = value.NumericNeg(d)
	}
	s.finite, err = value.NumericAdd(s.finite, d)
	return err
}

func tally[K comparable](counts map[K]int, key K, times int) {
	if counts[key] += times; counts[key] == 0 {
		delete(counts, key)
	}
}

func (s *exactSum) Result(*Env) (value.Datum, error) {
	if s.n == 0 {
		return value.Null, nil
	}
	sum, err := value.NumericRound(s.finite, slices.Max(append(slices.Collect(maps.Keys(s.scales)), 0)))
	for infinite := range s.infinite {
		if err == nil {
			sum, err = value.NumericAdd(sum, infinite)
		}
	}
	switch {
	case err != nil:
		return value.Null, err
	case s.f.Name == "avg":
		return divideNumeric(sum, s.n)
	case s.f.Result.IsInteger():
		whole, fits := value.NumericToInt(sum)
		if !fits {
			return value.Null, value.ErrOutOfRange(s.f.Result)
		}
		return value.Int(whole), nil
	}
	return sum, nil
}

// exactFloatBits hold any sum of doubles without rounding.
const exactFloatBits = 2200

// floatSum rounds as a query does until a value is removed. From then on it rounds the exact sum:
// subtracting a large value would leave that value's rounding error behind.
type floatSum struct {
	f                     *Function
	inOrder               Accumulator
	finite                *big.Float
	n, nans, above, below int64
}

func (s *floatSum) Add(env *Env, args []value.Datum) error {
	if s.count(args[0], 1); s.inOrder != nil {
		return s.inOrder.Add(env, args)
	}
	return nil
}

func (s *floatSum) Remove(args []value.Datum) bool {
	s.count(args[0], -1)
	s.inOrder = nil
	return true
}

func (s *floatSum) count(d value.Datum, times int64) {
	switch x := d.Float(); {
	case d.IsNull():
		return
	case math.IsNaN(x):
		s.nans += times
	case math.IsInf(x, 1):
		s.above += times
	case math.IsInf(x, -1):
		s.below += times
	default:
		s.finite.Add(s.finite, big.NewFloat(x*float64(times)))
	}
	s.n += times
}

func (s *floatSum) Result(env *Env) (value.Datum, error) {
	if s.inOrder != nil {
		return s.inOrder.Result(env)
	}
	sum, _ := s.finite.Float64()
	if s.f.Result.OID == value.Float4.OID {
		sum = float64(float32(sum))
	}
	switch {
	case s.n == 0:
		return value.Null, nil
	case s.nans > 0 || s.above > 0 && s.below > 0:
		sum = math.NaN()
	case s.above > 0:
		sum = math.Inf(1)
	case s.below > 0:
		sum = math.Inf(-1)
	case math.IsInf(sum, 0):
		return value.Null, value.ErrOutOfRange(s.f.Result)
	}
	if s.f.Name == "avg" {
		return divideFloat(value.Float(sum), s.n)
	}
	return value.Float(sum), nil
}

// keptExtremes is how many of its best values min or max can lose before the group is read again.
const keptExtremes = 4096

// extremes is min or max. It has every value that is better than bound, and some that equal it.
type extremes struct {
	of value.Type
	// direction is 1 if the least value is the best.
	direction int
	// best is in order up to sorted.
	best   []value.Datum
	sorted int
	bound  value.Datum
}

func (x *extremes) compare(a, b value.Datum) int { return x.direction * value.Compare(x.of, a, b) }

func (x *extremes) Add(_ *Env, args []value.Datum) error {
	if d := args[0]; !d.IsNull() && (x.bound.IsNull() || x.compare(d, x.bound) < 0) {
		if x.best = append(x.best, d.Clone()); len(x.best) > 2*keptExtremes {
			x.sort()
			x.best, x.sorted, x.bound = x.best[:keptExtremes], keptExtremes, x.best[keptExtremes-1]
		}
	}
	return nil
}

func (x *extremes) sort() {
	if x.sorted < len(x.best) {
		slices.SortFunc(x.best, x.compare)
		x.sorted = len(x.best)
	}
}

func (x *extremes) Remove(args []value.Datum) bool {
	d := args[0]
	if d.IsNull() || !x.bound.IsNull() && x.compare(d, x.bound) > 0 {
		return true
	}
	if len(x.best)-x.sorted > keptExtremes/16 {
		x.sort()
	}
	at, _ := slices.BinarySearchFunc(x.best[:x.sorted], d, x.compare)
	for ; at < len(x.best) && x.best[at] != d; at++ {
		if at < x.sorted && x.compare(x.best[at], d) > 0 {
			at = x.sorted - 1
		}
	}
	if at < len(x.best) {
		x.best = slices.Delete(x.best, at, at+1)
		x.sorted -= count(at < x.sorted)
	}
	return len(x.best) > 0 || x.bound.IsNull()
}

func (x *extremes) Result(*Env) (value.Datum, error) {
	if len(x.best) == 0 {
		return value.Null, nil
	}
	best := x.best[0]
	for _, d := range x.best[x.sorted:] {
		if x.compare(d, best) <= 0 {
			best = d
		}
	}
	return best, nil
}
