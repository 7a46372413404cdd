package ddam

import (
	"context"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

const (
	// sharedCorePercent is a worker's share of its time while it competes with traffic for cores.
	// On two saturated cores the traffic loses about as much.
	sharedCorePercent = 13
	// slice is the least work between rests, as shorter sleeps are imprecise.
	slice = 500 * time.Microsecond
	// A statement or two during a slice is someone polling, not traffic.
	trafficCommands = 3
)

// pacer makes a worker rest in proportion to its work.
type pacer struct {
	store   *mvcc.Store
	percent int
	// always is set if the user chose percent. Otherwise the worker rests only while there is traffic.
	always   bool
	commands uint64
	began    time.Time
	worked   time.Duration
}

// paced reports whether resting is of use to anyone, and the change can afford it.
func (c *Pipeline) paced() bool { return !c.pause.lasting && c.throttle.stalls == 0 }

func (c *Pipeline) newPacer(paced bool) *pacer {
	p := &pacer{store: c.store, percent: c.options.CPUPercent, always: true}
	switch {
	case !paced, p.percent == 0 && len(c.pool.cpus) > 0:
		p.percent = 100
	case p.percent == 0:
		p.percent, p.always, p.commands = sharedCorePercent, false, c.store.Commands()
	}
	return p
}

func (p *pacer) start() { p.began = time.Now() }

// pause follows the work since start. It fails once ctx has ended.
func (p *pacer) pause(ctx context.Context) error {
	if p.worked += time.Since(p.began); p.worked < slice || p.percent == 100 {
		return context.Cause(ctx)
	}
	rest := p.worked * time.Duration(100-p.percent) / time.Duration(p.percent)
	p.worked = 0
	if !p.always {
		before := p.commands
		if p.commands = p.store.Commands(); p.commands-before < trafficCommands {
			return context.Cause(ctx)
		}
	}
	return sleep(ctx, rest)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
