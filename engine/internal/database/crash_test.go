package database_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/wal/waltest"
)

const dataDir = "/data"

var seed = flag.Uint64("seed", 1, "the seed of the crash tests' history")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t *testing.T, fs *waltest.FS) *engine {
	t.Helper()
	e, err := open(fs, dataDir)
	must(t, err)
	return e
}

func mustContents(t *testing.T, e *engine) []string {
	t.Helper()
	contents, err := e.contents()
	must(t, err)
	return contents
}

// recovers starts an engine on fs, which must hold one of the allowed contents and take writes.
func recovers(fs *waltest.FS, allowed ...[]string) error {
	e, err := open(fs, dataDir)
	if err != nil {
		return err
	}
	fs.Intercept(nil)
	if err = e.expectOneOf(allowed...); err == nil {
		// A sequence that had gone back would repeat a key.
		_, err = e.exec("", "DO $$ BEGIN INSERT INTO account DEFAULT VALUES; EXCEPTION WHEN undefined_table THEN NULL; END $$")
	}
	return errors.Join(err, e.close())
}

// A crash is what a power failure left of the disk just before an I/O step.
type crash struct {
	before waltest.Step
	left   *waltest.FS
}

// recordCrashes crashes a copy of fs before each step that changes it. take returns those so far.
func recordCrashes(fs *waltest.FS, seed uint64) (take func() []crash) {
	var (
		mu      sync.Mutex
		crashes []crash
		random  = rand.New(rand.NewPCG(seed, 1))
	)
	fs.Intercept(func(step waltest.Step) error {
		mu.Lock()
		defer mu.Unlock()
		if step.Changes() {
			crashes = append(crashes, crash{step, fs.Crash(random, []int{0, 50, 50, 100}[random.IntN(4)])})
		}
		return nil
	})
	return func() (taken []crash) {
		mu.Lock()
		defer mu.Unlock()
		taken, crashes = crashes, nil
		return taken
	}
}

func TestCrashAtEveryStep(t *testing.T) {
	fs, random := waltest.New(), rand.New(rand.NewPCG(*seed, 2))
	takeCrashes := recordCrashes(fs, *seed)
	e := mustOpen(t, fs)
	defer func() { must(t, e.close()) }()
	before, count := mustContents(t, e), 0

	// verify takes the crashes since its last call, during which the contents went from before to now.
	verify := func(what fmt.Stringer) {
		t.Helper()
		acknowledged, crashes := fs.Crash(nil, 0), takeCrashes()
		after := mustContents(t, e)
		if err := recovers(acknowledged, after); err != nil {
			t.Fatalf("crash after %q: %v", what, err)
		}
		for _, c := range crashes {
			takeSecond := func() []crash { return nil }
			if count++; count%16 == 0 {
				takeSecond = recordCrashes(c.left, random.Uint64())
			}
			if err := recovers(c.left, before, after); err != nil {
				t.Fatalf("crash in %q before %v: %v", what, c.before, err)
			}
			for _, second := range takeSecond() {
				if err := recovers(second.left, before, after); err != nil {
					t.Fatalf("crash in %q before %v, and in recovery before %v: %v", what, c.before, second.before, err)
				}
			}
		}
		before = after
	}
	for _, steps := range history(*seed, true) {
		for _, s := range steps {
			if err := s.run(e); err != nil {
				t.Fatalf("%v: %v", s, err)
			}
			verify(s)
		}
		// Sometimes the history goes on after a kill, or after a clean stop.
		if choice := random.IntN(4); choice < 2 {
			killed := fs.Crash(random, 100)
			must(t, e.close())
			if choice == 0 {
				fs = killed
				takeCrashes = recordCrashes(fs, random.Uint64())
			}
			e = mustOpen(t, fs)
			must(t, e.expectOneOf(before))
			verify(step{sql: "a restart"})
		}
	}
	t.Logf("%d crashes", count)
}

func TestErrorAtEveryStep(t *testing.T) {
	start, random := waltest.New(), rand.New(rand.NewPCG(*seed, 3))
	for _, steps := range history(*seed, false) {
		fs := start.Crash(nil, 0)
		e := mustOpen(t, fs)
		contents := [][]string{mustContents(t, e)}
		for _, s := range steps {
			must(t, s.run(e))
			contents = append(contents, mustContents(t, e))
		}
		end := fs.Crash(nil, 0)
		must(t, e.close())

		for failAt := int32(1); failsOnce(t, start.Crash(nil, 0), failAt, steps, contents, random); {
			failAt++
		}
		start = end
	}
}

// failsOnce runs an episode with one I/O error, and reports whether there were that many steps.
func failsOnce(t *testing.T, fs *waltest.FS, failAt int32, steps episode, contents [][]string, random *rand.Rand) bool {
	e := mustOpen(t, fs)
	var (
		count  atomic.Int32
		failed atomic.Pointer[waltest.Step]
	)
	fs.Intercept(func(step waltest.Step) error {
		if count.Add(1) != failAt {
			return nil
		}
		failed.Store(&step)
		return syscall.EIO
	})
	allowed := contents[len(steps):]
	for i, s := range steps {
		err := s.run(e)
		if err != nil && sqlerr.Code(err) != pgerrcode.IOError {
			t.Fatalf("error at %v: %q failed with %v", failed.Load(), s, err)
		}
		// A failed checkpoint costs nothing. After any other failure, nothing more is acknowledged.
		if err != nil && s != checkpoint {
			allowed = contents[i : i+2]
			if _, err := e.exec("late", "CREATE TABLE late ()"); err == nil {
				t.Fatalf("error at %v: a commit was acknowledged after %q had failed", failed.Load(), s)
			}
			if shown, err := e.contents(); err == nil && !slices.Equal(shown, contents[i]) {
				t.Fatalf("error at %v: clients see %.120q, which was not acknowledged", failed.Load(), firstNotIn(shown, contents[i]))
			}
			break
		}
	}
	fs.Intercept(nil)
	crashed := fs.Crash(random, 50)
	if err := e.close(); err != nil && failed.Load() == nil {
		t.Fatal(err)
	}
	// The engine starts again on the same page cache, or after the machine has gone down.
	if err := recovers([]*waltest.FS{fs, crashed}[failAt%2], allowed...); err != nil {
		t.Fatalf("error at %v in the episode of %q: %v", failed.Load(), steps[0], err)
	}
	return failed.Load() != nil
}
