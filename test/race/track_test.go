package race

import (
	"fmt"
	"path/filepath"
	"sync"
	"testing"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

// lanes is how many races run at once. They spend much of their time waiting.
const lanes = 4

// A track is the servers that a test reuses for all its races.
type track struct {
	oracle *oracle
	idle   chan *engine
	tally  tally
}

func newTrack(t *testing.T) *track {
	k := &track{oracle: newOracle(t), idle: make(chan *engine, lanes)}
	for range lanes {
		e := &engine{dir: filepath.Join(t.TempDir(), "engine")}
		t.Cleanup(e.stop)
		k.idle <- e
	}
	return k
}

// run races a scenario under each schedule, as a subtest. It takes the flags that a replay needs.
func (k *track) run(t *testing.T, s scenario.Scenario, schedules []schedule, replayFlags string) {
	want := k.oracle.expect(t, s)
	var (
		races    sync.WaitGroup
		reported sync.Map
	)
	for _, plan := range schedules {
		e := <-k.idle
		races.Go(func() {
			defer func() { k.idle <- e }()
			t.Run(plan.String(), func(t *testing.T) {
				got, fault := e.race(t.Context(), s, plan)
				v := broke
				if fault == nil {
					var err error
					v, err = judge(want, plan, got)
					check(t, err)
				}
				k.tally.add(v, want, plan, got)
				if v.passes() {
					return
				}
				t.Errorf("%s (client: %s; change: %s)\nreplay: %s", v, got.client, got.change, replayCommand(t)+replayFlags)
				// One fault fails many schedules, and one report of each kind says enough.
				if _, seen := reported.LoadOrStore(v, true); !seen {
					fmt.Fprint(t.Output(), report(s, plan, want, got, fault))
				}
			})
		})
	}
	races.Wait()
}
