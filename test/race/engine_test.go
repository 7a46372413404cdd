package race

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

// runsPerProcess keeps the ledger short, since every poll lists all of it.
const runsPerProcess = 300

var (
	readyLine   = regexp.MustCompile(`"ready for connections" address=(\S+)\n`)
	routineLine = regexp.MustCompile(`(?m)^.*\bINFO\b.*\n`)
)

// An engine is a tesseract process that starts on demand. Failpoints hold all of a process's changes,
// so it runs one race at a time.
type engine struct {
	server
	dir     string
	process *exec.Cmd
}

// race plays a schedule. After an internal error it replaces the process, so that one fault fails one race.
func (e *engine) race(ctx context.Context, of scenario.Scenario, plan schedule) (got outcome, err error) {
	if e.process == nil {
		err = e.start(ctx)
	}
	if err == nil {
		got, err = e.play(ctx, of, plan)
	}
	if err == nil && (got.client.internal() || got.change.internal()) {
		err = errors.New("an internal error or a lost connection")
	}
	if err != nil {
		err = fmt.Errorf("%w\nthe engine's log, less its routine lines:\n%s", err, routineLine.ReplaceAllString(e.log(), ""))
	}
	if err != nil || e.runs >= runsPerProcess {
		e.stop()
	}
	return got, err
}

func (e *engine) start(ctx context.Context) error {
	e.server = server{failpoints: filepath.Join(e.dir, "failpoints")}
	if err := os.MkdirAll(e.failpoints, 0o700); err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(e.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	process := exec.Command(*binary, "serve", "--data-dir", filepath.Join(e.dir, "data"), "--listen", "127.0.0.1:0")
	process.Env, process.Stderr = append(os.Environ(), "TESSERACT_FAILPOINTS="+e.failpoints), log
	if err := process.Start(); err != nil {
		return err
	}
	e.process = process
	for deadline := time.Now().Add(hangsAfter); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if match := readyLine.FindStringSubmatch(e.log()); match != nil {
			return e.connect(ctx, "postgres://tesseract@"+match[1]+"/tesseract?sslmode=disable")
		}
	}
	return errors.New("the engine did not start")
}

func (e *engine) log() string {
	text, _ := os.ReadFile(filepath.Join(e.dir, "log")) // there is none if the start failed early
	return string(text)
}

func (e *engine) stop() {
	if e.process != nil {
		_ = e.process.Process.Kill() // it may have crashed
		_ = e.process.Wait()
		e.process = nil
	}
	e.disconnect()
	os.RemoveAll(e.dir)
}
