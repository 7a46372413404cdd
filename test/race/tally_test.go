package race

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
)

// minTellingPercent is the least share of overlapping races that must be telling.
const minTellingPercent = 10

// A tally counts a test's races.
type tally struct {
	mu       sync.Mutex
	verdicts map[string]int
	paused   map[pause]int
	// A race is telling if both sides committed and the order matters. Only such a race can end between the orders.
	races, overlapping, telling int
}

func (c *tally) add(v verdict, want expectations, plan schedule, got outcome) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.races++; c.races == 1 {
		c.verdicts, c.paused = map[string]int{}, map[pause]int{}
	}
	kind := string(v)
	switch {
	case v == clientFailed:
		kind += ", " + got.client.code
	case (v == gaveWay || v == changeFailed) && plan.named():
		kind += ", named, " + got.change.code
	case v == gaveWay || v == changeFailed:
		kind += ", typed, " + got.change.code
	}
	c.verdicts[kind]++
	if plan.serial() {
		return
	}
	c.overlapping++
	if got.paused {
		c.paused[plan.pause]++
	}
	if got.bothCommitted() && !want.clientFirst.explains(want.changeFirst) {
		c.telling++
	}
}

func (c *tally) String() string {
	lines := []string{fmt.Sprintf("%d races, %d overlapping, %d with both sides committed where the orders differ; held at %v",
		c.races, c.overlapping, c.telling, c.paused)}
	for _, kind := range slices.Sorted(maps.Keys(c.verdicts)) {
		lines = append(lines, fmt.Sprintf("%6d %s", c.verdicts[kind], kind))
	}
	return strings.Join(lines, "\n")
}

// requireCoverage fails a run that could not have found much: an engine passes every race by failing every typed change.
func (c *tally) requireCoverage(t *testing.T) {
	if c.telling == 0 || 100*c.telling < minTellingPercent*c.overlapping {
		t.Errorf("both sides committed and the orders differed in %d of %d races, want %d%%", c.telling, c.overlapping, minTellingPercent)
	}
	for _, pause := range pauses {
		if c.paused[pause] == 0 {
			t.Errorf("no change was held at %s; was the binary built with -tags failpoints?", pause)
		}
	}
}
