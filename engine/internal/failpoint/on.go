//go:build failpoints

package failpoint

import (
	"context"
	"os"
	"path/filepath"
	"time"
)

var dir = os.Getenv("TESSERACT_FAILPOINTS")

// Reach waits for as long as the file $TESSERACT_FAILPOINTS/name exists, or until ctx ends.
// It creates name.reached beside it to say that it is waiting.
func Reach(ctx context.Context, name string) {
	if dir == "" {
		return
	}
	path := filepath.Join(dir, name)
	if !exists(path) {
		return
	}
	if err := os.WriteFile(path+".reached", nil, 0o600); err != nil {
		panic(err)
	}
	for exists(path) && ctx.Err() == nil {
		time.Sleep(5 * time.Millisecond)
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
