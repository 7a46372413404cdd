package scenario

import "math/rand/v2"

// Dice make the random choices. The same seed and stream give the same choices.
type Dice struct{ *rand.Rand }

// NewDice returns dice. Streams of one seed are independent.
func NewDice(seed, stream uint64) Dice { return Dice{rand.New(rand.NewPCG(seed, stream))} }

// Percent is true that often.
func (d Dice) Percent(chance int) bool { return d.IntN(100) < chance }

// between includes both ends.
func (d Dice) between(low, high int) int { return low + d.IntN(high-low+1) }

// maybe returns the text that often, and otherwise nothing.
func (d Dice) maybe(chance int, text string) string {
	if d.Percent(chance) {
		return text
	}
	return ""
}

// Pick returns one of the choices.
func Pick[T any](d Dice, choices ...T) T { return choices[d.IntN(len(choices))] }
