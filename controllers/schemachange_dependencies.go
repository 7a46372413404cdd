package controllers

import (
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// dependencyObstacle says what in dependsOn keeps a change from running. A missing name is not
// Stalled, as it may be next in the same apply. What waits on a stalled change is, so that a
// deployment tool fails at once and not at its timeout.
func (q *queue) dependencyObstacle(c *v1alpha1.SchemaChange) (obstacle verdict, found bool) {
	if cycle := q.cycleThrough(c.Name); cycle != nil {
		return stalled(v1alpha1.ReasonDependencyCycle, "dependsOn forms a cycle: %s", strings.Join(cycle, " -> ")), true
	}
	for _, name := range c.Spec.DependsOn {
		dependency := q.byName[name]
		switch {
		case dependency != nil && meta.IsStatusConditionTrue(q.status(dependency).Conditions, v1alpha1.ConditionStalled):
			return stalled(v1alpha1.ReasonDependencyStalled, "Depends on %s, which is stalled", name), true
		case found || q.committed(name):
		case dependency == nil:
			obstacle, found = reconciling(v1alpha1.ReasonDependencyNotFound,
				"Depends on %s, which is neither a SchemaChange of cluster %s nor in its ledger", name, c.Spec.ClusterRef.Name), true
		case dependency.Spec.DryRun:
			obstacle, found = reconciling(v1alpha1.ReasonDependencyNotReady, "Depends on %s, which is a dry run and commits nothing", name), true
		default:
			obstacle, found = reconciling(v1alpha1.ReasonDependencyNotReady, "Waiting for %s to commit", name), true
		}
	}
	return obstacle, found
}

func (q *queue) committed(name string) bool {
	entry := q.ledger[name]
	return entry != nil && entry.Phase == changeapi.Committed
}

// cycleThrough returns a path of uncommitted changes from name back to name, or nil. One depth-first
// search finds them for all. It marks at least one member of every cycle, which is what ends the
// recursion between status and dependencyObstacle; the others then depend on a stalled change.
func (q *queue) cycleThrough(name string) []string {
	if q.cycles != nil {
		return q.cycles[name]
	}
	q.cycles = map[string][]string{}
	visited := map[string]bool{}
	var path []string
	var visit func(name string)
	visit = func(name string) {
		if visited[name] {
			if start := slices.Index(path, name); start >= 0 {
				cycle := path[start:]
				for i, member := range cycle {
					q.cycles[member] = slices.Concat(cycle[i:], cycle[:i+1])
				}
			}
			return
		}
		visited[name] = true
		if c := q.byName[name]; c != nil && !q.committed(name) {
			path = append(path, name)
			for _, dependency := range c.Spec.DependsOn {
				visit(dependency)
			}
			path = path[:len(path)-1]
		}
	}
	for _, c := range q.changes {
		visit(c.Name)
	}
	return q.cycles[name]
}
