// Package importer turns the folder of another migration tool into a chain of SchemaChanges.
package importer

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/internal/sqlcheck"
)

const (
	// BaselineAll as Options.Baseline covers every migration.
	BaselineAll = "all"
	// maxSQL is the CRD's limit, in characters.
	maxSQL         = 524288
	maxDescription = 100
)

// Options say what to import into.
type Options struct {
	Cluster   string
	Namespace string
	// Prefix starts every name, to keep two clusters' changes apart in one namespace.
	Prefix string
	// Baseline is the last version that the database already has, or BaselineAll.
	Baseline string
}

// Import reads dir. A name depends on its own file alone, so later files rename nothing. notes tell
// of decisions that the user should know about.
func Import(dir string, options Options) (manifests []Manifest, notes []string, err error) {
	if problems := validation.IsDNS1035Label(options.Cluster); problems != nil {
		return nil, nil, fmt.Errorf("%q cannot be a cluster's name: %s", options.Cluster, problems[0])
	}
	migrations, err := list(dir)
	if err != nil {
		return nil, nil, err
	}
	baselined, err := baselineLength(migrations, options.Baseline)
	if err != nil {
		return nil, nil, err
	}

	var problems []error
	sources := map[string]string{}
	for i, m := range migrations {
		manifest, note, err := convert(dir, m, options, i < baselined)
		switch {
		case err != nil:
			problems = append(problems, err)
			continue
		case note != "":
			notes = append(notes, m.path+": "+note)
		}
		if manifest == nil {
			continue
		}
		if other, taken := sources[manifest.Metadata.Name]; taken {
			problems = append(problems, fmt.Errorf("%s and %s would both be named %s", other, m.path, manifest.Metadata.Name))
		}
		sources[manifest.Metadata.Name] = m.path
		if len(manifests) > 0 {
			manifest.Spec.DependsOn = []string{manifests[len(manifests)-1].Metadata.Name}
		}
		manifests = append(manifests, *manifest)
	}
	if len(problems) > 0 {
		return nil, nil, errors.Join(problems...)
	}
	if len(manifests) == 0 {
		return nil, nil, fmt.Errorf("%s holds no migration with a statement", dir)
	}
	return manifests, notes, nil
}

func baselineLength(migrations []migration, version string) (int, error) {
	switch version {
	case "":
		return 0, nil
	case BaselineAll:
		return len(migrations), nil
	}
	last := slices.IndexFunc(migrations, func(m migration) bool {
		return m.version != "" && compareVersions(m.version, strings.TrimPrefix(version, "V")) == 0
	})
	if last < 0 {
		return 0, fmt.Errorf("no migration has the baseline's version %s", version)
	}
	return last + 1, nil
}

var flywayPlaceholder = regexp.MustCompile(`\$\{[\w:.-]+\}`)

// convert returns nil for a migration with nothing to run.
func convert(dir string, m migration, options Options, baseline bool) (_ *Manifest, note string, err error) {
	text, err := ReadText(filepath.Join(dir, m.path))
	if err != nil {
		return nil, "", err
	}
	sql, skipped, err := upPart(text)
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", m.path, err)
	}
	if placeholder := flywayPlaceholder.FindString(sql); placeholder != "" && flywayName.MatchString(filepath.Base(m.path)) {
		note = placeholder + " is kept as it is; placeholders are not replaced. "
	}

	summary, problem := sqlcheck.Summarize(sql)
	if problem == nil && summary.Statements == 0 {
		return nil, "left out: it has no statement", nil
	}
	if problem = sqlcheck.Check(sql, changeapi.Options{AllowDataLoss: true, Baseline: baseline}); problem != nil {
		return nil, "", fmt.Errorf("%s:%d:%d: %s", m.path, problem.Line+skipped, problem.Column, problem.Message)
	}
	sql = changeapi.Normalize(sql) + "\n"
	if utf8.RuneCountInString(sql) > maxSQL {
		return nil, "", fmt.Errorf("%s is longer than %d characters: split it, or load its rows with COPY", m.path, maxSQL)
	}

	name := options.Prefix + m.name(sql)
	if problems := validation.IsDNS1123Subdomain(name); problems != nil {
		return nil, "", fmt.Errorf("%s: %q cannot be a name: %s", m.path, name, problems[0])
	}
	manifest := newManifest(name, options, sql)
	manifest.Spec.Baseline = baseline
	if summary.Loss != "" && !baseline {
		manifest.Spec.AllowDataLoss = true
		note += "allowDataLoss is set, for " + summary.Loss
	}
	return manifest, strings.TrimSpace(note), nil
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

// name pads the version so that lists sort well. A repeatable migration is named by its checksum,
// so that an edit makes it a new change.
func (m migration) name(sql string) string {
	description := notInName.ReplaceAllString(strings.ToLower(m.description), "-")
	description = strings.Trim(description[:min(len(description), maxDescription)], "-")
	parts := []string{"r", description, changeapi.Checksum(sql)[:8]}
	if m.version != "" {
		major, _, _ := strings.Cut(m.version, ".")
		parts = []string{strings.Repeat("0", max(0, 4-len(major))) + m.version, description}
	}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "-")
}
