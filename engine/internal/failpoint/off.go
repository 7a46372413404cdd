//go:build !failpoints

// Package failpoint lets a test hold another process at a named point, so that it can be killed or
// raced exactly there. Points exist only in a binary built with the tag "failpoints".
package failpoint

import "context"

// Reach does nothing in this build.
func Reach(context.Context, string) {}
