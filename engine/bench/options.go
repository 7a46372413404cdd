package bench

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tesseract-db/tesseract/engine/internal/resources"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// maxWorkers is far above any machine's cores, and below the engine's limit on open transactions.
const maxWorkers = 4096

// split is a change's workers.
type split struct{ scan, cdc int }

func (s split) String() string { return fmt.Sprintf("%d+%d", s.scan, s.cdc) }

// experiments checks the options and lists their combinations.
func (o Options) experiments() ([]*experiment, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	chosen, err := pick("workload", workloads, []string{o.Workload}, func(w *workload) string { return w.name })
	if err != nil {
		return nil, err
	}
	w := chosen[0]
	changes, err := pick("change", w.changes, o.Changes, func(c *schemaChange) string { return c.name })
	if err != nil {
		return nil, err
	}
	chosenApproaches, err := pick("approach", approaches, o.Approaches, func(a *approach) string { return a.name })
	if err != nil {
		return nil, err
	}
	splits, err := parseSplits(o.Splits)
	if err != nil {
		return nil, err
	}
	sizes := o.Sizes
	if len(sizes) == 0 {
		sizes = []int{w.defaultSize}
	}
	if o.BareLoops && w != micro {
		return nil, errors.New("only the microbenchmark has bare loops")
	}

	var all []*experiment
	for _, c := range changes {
		for _, size := range sizes {
			for _, a := range chosenApproaches {
				for i, s := range splits {
					if a.expresses(c) && (i == 0 || a.usesWorkers) {
						all = append(all, &experiment{options: o, workload: w, change: c, approach: a, size: size, split: s})
					}
				}
			}
		}
	}
	if all == nil {
		return nil, fmt.Errorf("%s cannot express %s", strings.Join(o.Approaches, " or "), strings.Join(o.Changes, " or "))
	}
	return all, nil
}

func (o Options) validate() error {
	switch {
	case o.OutDir == "":
		return errors.New("no directory was given for the results")
	case slices.ContainsFunc(o.Sizes, func(size int) bool { return size < 1 }):
		return errors.New("a size must be at least 1")
	case o.Workers < 0 || o.Workers > maxWorkers:
		return fmt.Errorf("the number of workers must be between 0 and %d", maxWorkers)
	case o.CPUPercent < 0 || o.CPUPercent > 100:
		return errors.New("the CPU percentage must be between 0 and 100")
	case o.Before <= 0 || o.Duration <= o.Before:
		return fmt.Errorf("the change must start within the run, and %s is not between 0 and %s", o.Before, o.Duration)
	case o.Runs < 1:
		return errors.New("the number of runs must be at least 1")
	}
	return nil
}

// pick returns the items with those names, in any case, or all of them if there are no names.
func pick[T *workload | *schemaChange | *approach](what string, all []T, names []string, nameOf func(T) string) ([]T, error) {
	if len(names) == 0 {
		return all, nil
	}
	var known []string
	for _, item := range all {
		known = append(known, nameOf(item))
	}
	var picked []T
	for _, name := range names {
		i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, name) })
		if i < 0 {
			return nil, fmt.Errorf("%s %q is not one of %s", what, name, strings.Join(known, ", "))
		}
		picked = append(picked, all[i])
	}
	return picked, nil
}

func parseSplits(texts []string) ([]split, error) {
	if len(texts) == 0 {
		plan, err := resources.Detect(0, 0)
		return []split{{plan.ScanWorkers, plan.CDCWorkers}}, err
	}
	var splits []split
	for _, text := range texts {
		left, right, _ := strings.Cut(text, "+")
		// What is not a number comes out as zero.
		scan, _ := strconv.Atoi(left)
		cdc, _ := strconv.Atoi(right)
		if min(scan, cdc) < 1 || max(scan, cdc) > changeapi.MaxWorkers {
			return nil, fmt.Errorf("%q is not scan+CDC workers, such as 3+5, each from 1 to %d", text, changeapi.MaxWorkers)
		}
		splits = append(splits, split{scan, cdc})
	}
	return splits, nil
}
