package archive_test

import (
	"errors"
	"io"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/tesseract-db/tesseract/internal/backup/archive"
	"github.com/tesseract-db/tesseract/test/internal/s3test"
)

// minPartSize is the size from which an upload has several parts.
const minPartSize = 16 << 20

// newBucket points the environment at a bucket of the test's own.
func newBucket(t *testing.T) *s3test.Server {
	store := &s3test.Server{}
	server := httptest.NewServer(store)
	t.Cleanup(server.Close)
	t.Setenv("AWS_ENDPOINT_URL", server.URL)
	t.Setenv("AWS_ACCESS_KEY_ID", s3test.AccessKey)
	t.Setenv("AWS_SECRET_ACCESS_KEY", s3test.SecretKey)
	t.Setenv("AWS_SESSION_TOKEN", "")
	return store
}

func parse(t *testing.T, text string) archive.Location {
	t.Helper()
	l, err := archive.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func day(n int) time.Time { return time.Date(2026, 1, n, 0, 0, 0, 0, time.UTC) }

func save(t *testing.T, l archive.Location, taken time.Time, content string) archive.Location {
	t.Helper()
	saved, err := l.Save(t.Context(), strings.NewReader(content), taken, 0)
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func expectContent(t *testing.T, l archive.Location, want string) {
	t.Helper()
	content, _, err := l.Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer content.Close()
	if got, err := io.ReadAll(content); err != nil || string(got) != want {
		t.Errorf("%s holds %.20q (%v), not %.20q", l, got, err, want)
	}
}

func TestSeries(t *testing.T) {
	store, dir := newBucket(t), t.TempDir()
	for _, root := range []string{dir, "s3://backups/shop"} {
		series := parse(t, root)
		if _, _, err := series.Open(t.Context()); !errors.Is(err, archive.ErrEmpty) {
			t.Errorf("%s: an empty series gives %v", root, err)
		}
		large := strings.Repeat("x", minPartSize+1)
		byHand := save(t, parse(t, root+"/zz.backup"), day(9), "by hand")
		second := save(t, series, day(2), "second")
		newest := save(t, series, day(4), large)
		third := save(t, series, day(3), "third")
		broken := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF))
		if _, err := series.Save(t.Context(), broken, day(5), 0); err == nil {
			t.Errorf("%s: half a backup was saved", root)
		}
		expectContent(t, series, large)
		expectContent(t, parse(t, second.String()), "second")

		if removed, err := newest.Prune(t.Context(), 4); err != nil || len(removed) > 0 {
			t.Errorf("%s: keeping 4 of 3 removed %v: %v", root, removed, err)
		}
		late := save(t, series, day(1), "the clock is behind")
		if removed, err := late.Prune(t.Context(), 2); err != nil || !slices.Equal(removed, []archive.Location{second, third}) {
			t.Errorf("%s: keeping 2 removed %v: %v", root, removed, err)
		}
		expectContent(t, byHand, "by hand")
	}
	entries, _ := os.ReadDir(dir)
	if keys, unfinished := store.Keys(); len(entries) != 3 || len(keys) != 3 || unfinished != 0 {
		t.Errorf("left are the files %v, the objects %v and %d uploads", entries, keys, unfinished)
	}
}

// An engine starts empty on archive.ErrEmpty, so nothing else may pass for it.
func TestUnreachableIsNotEmpty(t *testing.T) {
	newBucket(t)
	expectFailure := func(text string) {
		t.Helper()
		if _, _, err := parse(t, text).Open(t.Context()); err == nil || errors.Is(err, archive.ErrEmpty) {
			t.Errorf("%s: got %v", text, err)
		}
	}
	expectFailure(t.TempDir() + "/missing/")
	expectFailure(t.TempDir() + "/missing")
	expectFailure("s3://missing/shop")
	expectFailure("s3://backups/missing.backup")
	t.Setenv("AWS_ACCESS_KEY_ID", "revoked")
	expectFailure("s3://backups/shop")
}

func TestBadLocations(t *testing.T) {
	newBucket(t)
	for text, want := range map[string]string{
		"":                                "empty",
		"gs://backups":                    "not gs://",
		"s3://":                           "s3://BUCKET/PREFIX",
		"s3://id:hunter2@backups":         "in the environment",
		"s3://backups?secret=hunter2":     `option "secret"`,
		"s3://backups?endpoint=127.0.0.1": "https://HOST",
	} {
		if _, err := archive.Parse(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	if _, err := archive.Parse("s3://backups"); err == nil || !strings.Contains(err.Error(), "AWS_SECRET_ACCESS_KEY") {
		t.Errorf("without credentials: %v", err)
	}
}

func TestAbandonedFilesAreRemoved(t *testing.T) {
	dir := t.TempDir()
	abandoned, running := filepath.Join(dir, ".tesseract-1.partial"), filepath.Join(dir, ".tesseract-2.partial")
	err := errors.Join(os.WriteFile(abandoned, nil, 0o600), os.WriteFile(running, nil, 0o600),
		os.Chtimes(abandoned, time.Time{}, time.Now().Add(-2*time.Hour)))
	if err != nil {
		t.Fatal(err)
	}
	save(t, parse(t, dir), day(1), "content")
	if left, _ := filepath.Glob(filepath.Join(dir, ".tesseract-*.partial")); !slices.Equal(left, []string{running}) {
		t.Errorf("left are %v", left)
	}
}
