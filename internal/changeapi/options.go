package changeapi

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// Strategy is how a change moves existing rows.
type Strategy string

const (
	// Online converts rows beside the traffic and commits when it has caught up.
	Online Strategy = "Online"
	// Lazy commits first and converts rows afterwards.
	Lazy Strategy = "Lazy"
	// Blocking holds writers for as long as the change needs.
	Blocking Strategy = "Blocking"
)

// OnConflict says who loses when a concurrent write does not fit the coming schema.
type OnConflict string

const (
	// AbortChange fails the change.
	AbortChange OnConflict = "AbortChange"
	// RejectWrites fails the write.
	RejectWrites OnConflict = "RejectWrites"
)

// MaxWorkers bounds ScanWorkers and CDCWorkers.
const MaxWorkers = 256

// Options tune how a change runs. They are no part of its checksum.
type Options struct {
	Strategy      Strategy   `json:"strategy,omitempty"`
	OnConflict    OnConflict `json:"onConflict,omitempty"`
	AllowDataLoss bool       `json:"allowDataLoss,omitempty"`
	// DryRun scans and checks, then discards the result.
	DryRun bool `json:"dryRun,omitempty"`
	// Baseline records the change in the ledger without running its SQL.
	Baseline bool `json:"baseline,omitempty"`
	// Timeout fails a change that has run this long. Zero is no limit. In JSON it reads "90s".
	Timeout time.Duration `json:"-"`
	// ScanWorkers, CDCWorkers and CPUPercent leave the choice to the engine when zero.
	ScanWorkers int `json:"scanWorkers,omitempty"`
	CDCWorkers  int `json:"cdcWorkers,omitempty"`
	CPUPercent  int `json:"cpuPercent,omitempty"`
	// Attempt is a tag of the submitter's choice. The ledger shows it, so that a submitter can tell
	// its own run of a name from an earlier one or somebody else's.
	Attempt string `json:"attempt,omitempty"`
}

type encodedOptions struct {
	Options
	Timeout string `json:"timeout,omitempty"`
}

// JSON is the form that ParseOptions reads.
func (o Options) JSON() string {
	encoded := encodedOptions{Options: o}
	if o.Timeout != 0 {
		encoded.Timeout = o.Timeout.String()
	}
	text, _ := json.Marshal(encoded) // strings, booleans and integers always encode
	return string(text)
}

// ParseOptions reads a JSON object, refuses unknown fields and values, and fills in the default
// strategy and conflict rule. An empty text means all defaults.
func ParseOptions(text string) (Options, error) {
	var encoded encodedOptions
	decoder := json.NewDecoder(strings.NewReader(cmp.Or(strings.TrimSpace(text), "{}")))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&encoded); err != nil {
		return Options{}, fmt.Errorf("invalid change options: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return Options{}, errors.New("invalid change options: text follows the JSON object")
	}

	o := encoded.Options
	o.Strategy = cmp.Or(o.Strategy, Online)
	o.OnConflict = cmp.Or(o.OnConflict, AbortChange)
	var err error
	if o.Timeout, err = time.ParseDuration(cmp.Or(encoded.Timeout, "0")); err != nil {
		return Options{}, fmt.Errorf(`invalid change options: timeout %q is not a duration such as "90s"`, encoded.Timeout)
	}
	if err := o.validate(); err != nil {
		return Options{}, fmt.Errorf("invalid change options: %w", err)
	}
	return o, nil
}

func (o Options) validate() error {
	switch {
	case o.Strategy != Online && o.Strategy != Lazy && o.Strategy != Blocking:
		return fmt.Errorf("strategy %q is not Online, Lazy or Blocking", o.Strategy)
	case o.OnConflict != AbortChange && o.OnConflict != RejectWrites:
		return fmt.Errorf("onConflict %q is not AbortChange or RejectWrites", o.OnConflict)
	case o.DryRun && o.Baseline:
		return errors.New("dryRun and baseline exclude each other")
	case o.Timeout < 0:
		return errors.New("timeout is negative")
	case o.ScanWorkers < 0 || o.ScanWorkers > MaxWorkers:
		return fmt.Errorf("scanWorkers must be between 1 and %d", MaxWorkers)
	case o.CDCWorkers < 0 || o.CDCWorkers > MaxWorkers:
		return fmt.Errorf("cdcWorkers must be between 1 and %d", MaxWorkers)
	case o.CPUPercent < 0 || o.CPUPercent > 100:
		return errors.New("cpuPercent must be between 1 and 100")
	}
	return nil
}
