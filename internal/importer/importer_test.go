package importer

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"sigs.k8s.io/yaml"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

var shop = Options{Cluster: "shop"}

func folder(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func mustImport(t *testing.T, dir string, options Options) []Manifest {
	t.Helper()
	manifests, _, err := Import(dir, options)
	if err != nil {
		t.Fatal(err)
	}
	return manifests
}

func names(manifests []Manifest) string {
	var all []string
	for _, m := range manifests {
		all = append(all, m.Metadata.Name)
	}
	return strings.Join(all, " ")
}

func render(t *testing.T, manifests ...Manifest) string {
	var text bytes.Buffer
	if err := Write(&text, manifests...); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestEachToolGivesTheSameChain(t *testing.T) {
	wantSQL := []string{
		"CREATE TABLE users (\n  id bigint PRIMARY KEY,\n  nickname text DEFAULT 'Zoë'\n);\n",
		"ALTER TABLE users ADD COLUMN email text;\n",
		"ALTER TABLE users DROP COLUMN nickname;\n",
	}
	for tool, want := range map[string]string{
		"flyway":         "0001-create-users 0002-add-email 0010-drop-nickname",
		"golang-migrate": "0001-create-users 0002-add-email 0010-drop-nickname",
		"sqlx":           "0001-create-users 0002-add-email 0010-drop-nickname",
		"goose":          "00001-create-users 00002-add-email 00010-drop-nickname",
		"dbmate":         "20240101000000-create-users 20240102000000-add-email 20240103000000-drop-nickname",
		"prisma":         "0000-init 20240102030405-add-email 20240203040506-drop-nickname",
		"drizzle":        "0000-wise-owl 0001-zany-fox 0001-able-cat",
	} {
		t.Run(tool, func(t *testing.T) {
			manifests := mustImport(t, filepath.Join("testdata", tool), shop)
			if got := names(manifests); got != want {
				t.Fatalf("names are %s, want %s", got, want)
			}
			var previous []string
			for i, m := range manifests {
				sql := strings.NewReplacer("BEGIN;\n", "", "COMMIT;\n", "").Replace(m.Spec.SQL)
				if sql != wantSQL[i] || !slices.Equal(m.Spec.DependsOn, previous) || m.Spec.AllowDataLoss != (i == 2) {
					t.Errorf("manifest %d is\n%s", i, render(t, m))
				}
				previous = []string{m.Metadata.Name}
			}
		})
	}
}

func TestManifestText(t *testing.T) {
	dir := folder(t, map[string]string{"1_a.sql": "SELECT 1", "2_b.sql": "SELECT\n  2;\n\n"})
	const want = `apiVersion: tesseract.dev/v1alpha1
kind: SchemaChange
metadata:
  name: eu-0001-a
  namespace: sales
spec:
  clusterRef:
    name: shop
  baseline: true
  sql: |
    SELECT 1
---
apiVersion: tesseract.dev/v1alpha1
kind: SchemaChange
metadata:
  name: eu-0002-b
  namespace: sales
spec:
  clusterRef:
    name: shop
  dependsOn:
    - eu-0001-a
  sql: |
    SELECT
      2;
`
	if got := render(t, mustImport(t, dir, Options{Cluster: "shop", Namespace: "sales", Prefix: "eu-", Baseline: "1"})...); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestAwkwardTextSurvivesYAML(t *testing.T) {
	for _, sql := range []string{"SELECT 'a  \n\tb'", "SELECT '\x01\u2028\u0085😀'", "SELECT 1 -- a: b\n---\n+ 2", "SELECT 'a\rb',\n1"} {
		var c v1alpha1.SchemaChange
		text := render(t, mustImport(t, folder(t, map[string]string{"0010.sql": sql}), shop)...)
		if err := yaml.UnmarshalStrict([]byte(text), &c); err != nil || c.Name != "0010" || changeapi.Checksum(c.Spec.SQL) != changeapi.Checksum(sql) {
			t.Errorf("%q came back as %q from\n%s(%v)", sql, c.Spec.SQL, text, err)
		}
	}
}

func TestEncodingsGiveTheSameManifest(t *testing.T) {
	const text = "-- +goose Up\nCREATE TABLE t (c text\n DEFAULT 'é😀');\n-- +goose Down\nDROP TABLE t;\n"
	want := render(t, mustImport(t, folder(t, map[string]string{"1_t.sql": text}), shop)...)
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			saved, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", lineEnd))
			if err != nil {
				t.Fatal(err)
			}
			if got := render(t, mustImport(t, folder(t, map[string]string{"1_t.sql": saved}), shop)...); got != want {
				t.Errorf("%v with %q gives\n%s", e, lineEnd, got)
			}
		}
	}
}

func TestOrderAndNames(t *testing.T) {
	for _, test := range []struct{ files, want string }{
		{"V1.10__c.sql V1_2__b.sql V1__a.sql V2.sql R__View.sql B2__all.sql", "0001-a 0001.2-b 0001.10-c 0002 r-view-e004ebd5"},
		{"100000000000000000000_b.sql 99999999999999999999_a.sql", "99999999999999999999-a 100000000000000000000-b"},
		{"1_Größe__(neu).v2.up.sql 2_日本.up.sql .hidden.sql", "0001-gr-e-neu-v2 0002"},
	} {
		files := map[string]string{}
		for _, name := range strings.Fields(test.files) {
			files[name] = "SELECT 1"
		}
		if got := names(mustImport(t, folder(t, files), shop)); got != test.want {
			t.Errorf("%s gives %s, want %s", test.files, got, test.want)
		}
	}
}

func TestEmptyMigrationIsLeftOutOfTheChain(t *testing.T) {
	manifests, notes, err := Import(folder(t, map[string]string{"1_a.sql": "SELECT 1", "2_b.sql": "-- nothing", "3_c.sql": "SELECT 3"}), shop)
	if err != nil || names(manifests) != "0001-a 0003-c" || manifests[1].Spec.DependsOn[0] != "0001-a" || len(notes) != 1 {
		t.Errorf("got %s, notes %q, error %v", names(manifests), notes, err)
	}
}

func TestBaselineMayHoldWhatCannotRun(t *testing.T) {
	dir := folder(t, map[string]string{"1_a.sql": "DROP TABLE t; CREATE POLICY p ON u"})
	if spec := mustImport(t, dir, Options{Cluster: "shop", Baseline: BaselineAll})[0].Spec; !spec.Baseline || spec.AllowDataLoss {
		t.Errorf("got %+v", spec)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	type files = map[string]string
	for want, folderFiles := range map[string]files{
		"holds no .sql file":                           {"README.md": ""},
		"holds no migration with a statement":          {"1_a.down.sql": "SELECT 1"},
		"01_b.sql and 1_a.sql have the same version":   {"1_a.sql": "SELECT 1", "01_b.sql": "SELECT 1"},
		"seed.sql is not named like a migration":       {"1_a.sql": "SELECT 1", "seed.sql": "SELECT 1"},
		"V2_b.sql is not named V1__description.sql":    {"V1__a.sql": "SELECT 1", "V2_b.sql": "SELECT 1"},
		"rename it from B5 to V5":                      {"B5__all.sql": "SELECT 1", "V6__a.sql": "SELECT 1"},
		"2_b.go is a program":                          {"1_a.sql": "SELECT 1", "2_b.go": "package b"},
		"1_a.sql:4:8: syntax error":                    {"1_a.sql": "-- note\n-- +goose Up\nSELECT 1;\nCREATE TABEL t"},
		"1_a.sql:1:1: a trigger is not supported":      {"1_a.sql": "CREATE TRIGGER g AFTER INSERT ON t EXECUTE FUNCTION f()"},
		"1_a.sql: the file has no up marker":           {"1_a.sql": "-- migrate:down\nDROP TABLE t;"},
		"a statement comes before the up marker":       {"1_a.sql": "SELECT 1;\n-- migrate:up\nSELECT 2;"},
		"ENVSUB":                                       {"1_a.sql": "-- +goose Up\n-- +goose ENVSUB ON\nSELECT 1;"},
		"1_a.sql: line 2 is not UTF-8":                 {"1_a.sql": "SELECT\n'caf\xe9'"},
		"damaged UTF-16":                               {"1_a.sql": "\xff\xfeS\x00E"},
		"0000_gone.sql: no such file":                  {"meta/_journal.json": `{"entries": [{"tag": "0000_gone"}]}`},
		`the tag "../x" names no file`:                 {"meta/_journal.json": `{"entries": [{"tag": "../x"}]}`},
		"would both be named 0001-a-b":                 {"1_a b/migration.sql": "SELECT 1", "1_a_b/migration.sql": "SELECT 2"},
		"1_a.sql is longer than 524288 characters":     {"1_a.sql": "SELECT '" + strings.Repeat("x", maxSQL) + "'"},
		"extra.sql is not NAME/migration.sql like the": {"1_a/migration.sql": "SELECT 1", "extra.sql": "SELECT 2"},
	} {
		if _, _, err := Import(folder(t, folderFiles), shop); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	for want, options := range map[string]Options{
		"cannot be a cluster's name": {Cluster: "Shop"},
		"baseline's version 3":       {Cluster: "shop", Baseline: "3"},
		"cannot be a name":           {Cluster: "shop", Prefix: "EU_"},
	} {
		if _, _, err := Import("testdata/sqlx", options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
