package catalog

import "testing"

// A commit record that came after the draw's own would set recovery back.
func TestDrawOutdatesSettledPosition(t *testing.T) {
	s := &Sequence{Increment: 1, Min: 1, Max: 1000, Counter: NewCounter(1, 1)}
	var logged []Position
	journal := func(p Position) uint64 {
		if s.Counter.Settled() {
			t.Error("the counter is still settled as a newer position is logged")
		}
		logged = append(logged, p)
		return 0
	}
	for range 2 {
		if s.Counter.Settle(); !s.Counter.Settled() {
			t.Fatal("Settle has not settled the counter")
		}
		if _, _, err := s.Next(journal); err != nil {
			t.Fatal(err)
		}
	}
	if len(logged) != 2 {
		t.Errorf("two draws, each after Settle, logged %v", logged)
	}
}
