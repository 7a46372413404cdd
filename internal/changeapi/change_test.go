package changeapi

import (
	"strings"
	"testing"
	"time"
)

func TestChecksumIsStable(t *testing.T) {
	const want = "97c53097fe7bba2586fb4367e9604c98ce48c2ee3fa65e6e8c35fa406951b2af"
	for _, sql := range []string{"SELECT\n1", "\ufeffSELECT\n1", "SELECT\r\n1\r\n", "\ufeff \n\tSELECT\n1\n\n"} {
		if got := Checksum(sql); got != want {
			t.Errorf("Checksum(%q) = %s, want %s", sql, got, want)
		}
	}
	if Checksum("SELECT 1") == want {
		t.Error("inner white space must count")
	}
}

func TestOptionsRoundTrip(t *testing.T) {
	want := Options{
		Strategy: Blocking, OnConflict: RejectWrites, AllowDataLoss: true, DryRun: true,
		Timeout: 90 * time.Second, ScanWorkers: 3, CDCWorkers: 5, CPUPercent: 20,
	}
	if got, err := ParseOptions(want.JSON()); err != nil || got != want {
		t.Errorf("ParseOptions(%s) = %+v, %v", want.JSON(), got, err)
	}
}

func TestOptionsDefault(t *testing.T) {
	for _, text := range []string{"", " ", "{}"} {
		if got, err := ParseOptions(text); err != nil || got != (Options{Strategy: Online, OnConflict: AbortChange}) {
			t.Errorf("ParseOptions(%q) = %+v, %v", text, got, err)
		}
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		`{"stratgy":"Online"}`:            "stratgy",
		`{"strategy":"online"}`:           `"online" is not Online`,
		`{"onConflict":"Ignore"}`:         `"Ignore" is not AbortChange`,
		`{"timeout":"soon"}`:              `"soon" is not a duration`,
		`{"timeout":"-1s"}`:               "negative",
		`{"cpuPercent":101}`:              "cpuPercent",
		`{"scanWorkers":-1}`:              "scanWorkers",
		`{"cdcWorkers":257}`:              "cdcWorkers",
		`{"dryRun":true,"baseline":true}`: "exclude",
		`{} {}`:                           "text follows",
	} {
		if _, err := ParseOptions(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("ParseOptions(%s): %v, want an error with %q", text, err, want)
		}
	}
}
