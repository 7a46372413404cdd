package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
)

const (
	barWidth       = 20
	committedShown = 5
)

func renderStatus(clusters []v1alpha1.TesseractCluster, changes []v1alpha1.SchemaChange, all bool) string {
	headings := map[string]string{}
	changesOf := map[string][]v1alpha1.SchemaChange{}
	for _, c := range changes {
		name := c.Spec.ClusterRef.Name
		changesOf[name] = append(changesOf[name], c)
		headings[name] = fmt.Sprintf("Cluster %s: does not exist\n", name)
	}
	for _, cluster := range clusters {
		headings[cluster.Name] = clusterHeading(cluster)
	}

	var sections []string
	for _, name := range slices.Sorted(maps.Keys(headings)) {
		sections = append(sections, headings[name]+changeTable(changesOf[name], all))
	}
	return strings.Join(sections, "\n")
}

func readyCondition(conditions []metav1.Condition) metav1.Condition {
	return *cmp.Or(meta.FindStatusCondition(conditions, v1alpha1.ConditionReady),
		&metav1.Condition{Reason: "Unknown", Message: "No operator has seen it yet"})
}

func clusterHeading(cluster v1alpha1.TesseractCluster) string {
	ready := readyCondition(cluster.Status.Conditions)
	state := ready.Reason
	if ready.Status == metav1.ConditionTrue {
		state = "Ready"
	}
	heading := fmt.Sprintf("Cluster %s: %s. %s\n", cluster.Name, state, ready.Message)
	if found := cluster.Status.Resources; found != nil {
		kind := map[bool]string{true: "exclusive", false: "shared"}[found.Exclusive]
		heading += fmt.Sprintf("Cores: %d %s (CPUs %s). Memory: %s. Image: %s\n", found.Cores, kind, found.CPUSet, cluster.Spec.Memory, cluster.Status.Image)
	}
	return heading
}

func changeTable(changes []v1alpha1.SchemaChange, all bool) string {
	if len(changes) == 0 {
		return ""
	}
	hide := -committedShown
	for _, c := range changes {
		if c.Status.Phase == v1alpha1.PhaseCommitted && !all {
			hide++
		}
	}

	var text strings.Builder
	if hide > 0 {
		fmt.Fprintf(&text, "Earlier committed changes: %d (--all lists them)\n", hide)
	}
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\nCHANGE\tPHASE\tPROGRESS\tDETAIL")
	for _, c := range changes {
		if c.Status.Phase == v1alpha1.PhaseCommitted && hide > 0 {
			hide--
			continue
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.Name, cmp.Or(c.Status.Phase, "-"), progressBar(c.Status.Progress), changeDetail(c.Status))
	}
	table.Flush()
	return text.String()
}

func progressBar(progress string) string {
	percent, err := strconv.Atoi(strings.TrimSuffix(progress, "%"))
	if err != nil {
		return "-"
	}
	filled := min(max(percent, 0), 100) * barWidth / 100
	return fmt.Sprintf("[%s%s] %4s", strings.Repeat("#", filled), strings.Repeat(".", barWidth-filled), progress)
}

func changeDetail(status v1alpha1.SchemaChangeStatus) string {
	var parts []string
	switch {
	case status.Phase == v1alpha1.PhaseCommitted:
		if status.RowsDone > 0 {
			parts = append(parts, fmt.Sprintf("%d rows", status.RowsDone))
		}
		if status.CutDuration != nil {
			parts = append(parts, fmt.Sprintf("cut in %s", status.CutDuration.Duration))
		}
	case status.Phase == v1alpha1.PhaseScanning && status.WaitingFor == 0: // or else the message names the backend
		parts = append(parts, fmt.Sprintf("%d of %d rows", status.RowsDone, status.RowsTotal), fmt.Sprintf("CDC backlog %d", status.CDCBacklog))
		if status.TimeLeft != nil {
			parts = append(parts, fmt.Sprintf("%s left", status.TimeLeft.Duration))
		}
	default:
		parts = append(parts, strings.Join(strings.Fields(readyCondition(status.Conditions).Message), " "))
	}
	return cmp.Or(strings.Join(parts, ", "), "-")
}
