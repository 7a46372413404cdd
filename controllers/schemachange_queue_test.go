package controllers

import (
	"fmt"
	"slices"
	"testing"

	"k8s.io/apimachinery/pkg/api/equality"
	"pgregory.net/rapid"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/internal/engineclient"
)

// Whatever the graph, with cycles and missing names: exactly the changes that can run do, each
// after its dependencies, the others say why not, and one more pass would write nothing.
func TestQueueRunsExactlyWhatItCan(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		count := rapid.IntRange(1, 8).Draw(t, "count")
		anyName := rapid.Map(rapid.IntRange(0, count), func(i int) string { return fmt.Sprint("c", i) }) // the last is missing
		changes := make([]v1alpha1.SchemaChange, count)
		for i := range changes {
			changes[i].Name, changes[i].Spec.SQL = fmt.Sprint("c", i), "SELECT 1"
			changes[i].Spec.DependsOn = rapid.SliceOfNDistinct(anyName, 0, 2, rapid.ID).Draw(t, "dependsOn")
		}

		var want []string
		for range count {
			if i := slices.IndexFunc(changes, func(c v1alpha1.SchemaChange) bool {
				waits := slices.ContainsFunc(c.Spec.DependsOn, func(name string) bool { return !slices.Contains(want, name) })
				return !waits && !slices.Contains(want, c.Name)
			}); i >= 0 {
				want = append(want, changes[i].Name)
			}
		}

		q := newQueue(changes)
		q.ledger = engineclient.Ledger{}
		var got []string
		for c := q.next(); c != nil; c = q.next() {
			got = append(got, c.Name)
			q.update(&engineclient.Entry{Name: c.Name, Phase: changeapi.Committed, Checksum: changeapi.Checksum(c.Spec.SQL)})
		}
		if !slices.Equal(got, want) {
			t.Fatalf("ran %v, want %v", got, want)
		}

		for _, c := range q.changes {
			c.Status = *q.status(c)
			if isReady(&c.Status) != slices.Contains(want, c.Name) {
				t.Fatalf("%s ends as %s", c.Name, readyReason(c.Status.Conditions))
			}
		}
		again := newQueue(changes)
		again.ledger = q.ledger
		for _, c := range again.changes {
			if !equality.Semantic.DeepEqual(c.Status, *again.status(c)) {
				t.Fatalf("%s: the status %+v would become %+v", c.Name, c.Status, again.status(c))
			}
		}
	})
}
