package race

import "time"

// An actor runs one side in its own goroutine, a step for each permit, so that a blocked step blocks nobody else.
type actor struct {
	permits chan struct{}
	// stepped gets a value for each finished step, and is closed when the side has ended.
	stepped chan struct{}
	// owed counts the steps that are permitted and not known to be finished.
	owed int
}

func startActor(steps int, act func(*actor)) *actor {
	a := &actor{permits: make(chan struct{}, steps), stepped: make(chan struct{}, steps)}
	go func() {
		defer close(a.stepped)
		if steps > 0 {
			<-a.permits
			act(a)
		}
	}()
	return a
}

// yield is called by the side between two steps.
func (a *actor) yield() {
	a.finishStep()
	<-a.permits
}

func (a *actor) finishStep() { a.stepped <- struct{}{} }

// advance permits one more step, and returns when that is finished or seems blocked.
func (a *actor) advance(patience time.Duration) {
	if a.owed > len(a.stepped) {
		patience /= 5 // it was blocked already, and most likely still is
	}
	a.permits <- struct{}{}
	timeout := time.After(patience)
	for a.owed++; a.owed > 0; a.owed-- {
		select {
		case <-a.stepped:
		case <-timeout:
			return
		}
	}
}

func (a *actor) wait() {
	for range a.stepped {
	}
}
