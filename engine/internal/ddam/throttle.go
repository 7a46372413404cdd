package ddam

import (
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Each commit to a slowed table first sleeps: for firstDelay, and four times as long at each step.
const firstDelay, maxDelay = 500 * time.Microsecond, 32 * time.Millisecond

// throttle is the last resort of a change that cannot catch up.
type throttle struct {
	// stalls counts the rounds that gained nothing on the writers.
	stalls int
	delay  time.Duration
	slowed []*mvcc.Rows
}

// stall ends the change's pacing, and from the second time on slows the writers.
func (c *Pipeline) stall() {
	if c.throttle.stalls++; c.throttle.stalls > 1 {
		c.slowWriters()
	}
}

func (c *Pipeline) slowWriters() {
	// Nothing but silence would shorten a coarse change's rounds.
	if c.coarse() {
		return
	}
	t := &c.throttle
	t.delay, t.slowed = min(max(4*t.delay, firstDelay), maxDelay), c.liveTables()
	for _, rows := range t.slowed {
		rows.Slow(t.delay)
	}
}

// roundWorkers has the scan's workers help while writers are slowed, to make that brief.
func (c *Pipeline) roundWorkers() int {
	if c.throttle.delay > 0 {
		return c.options.CDCWorkers + c.options.ScanWorkers
	}
	return c.options.CDCWorkers
}

// exhausted reports whether further rounds are no likelier to succeed than an attempt at the cut.
func (t *throttle) exhausted() bool {
	const enough = 8
	return t.stalls >= enough
}

func (t *throttle) release() {
	for _, rows := range t.slowed {
		rows.Slow(0)
	}
	*t = throttle{}
}
