package compat

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// A few groups are large enough to be kept by difference, and the table spans chunks of the scan.
const backfillSetup = `
CREATE TABLE shelf (id int PRIMARY KEY, label text, total numeric);
CREATE TABLE book (id int PRIMARY KEY, shelf bigint, price numeric, pages int, lent bool);
INSERT INTO shelf SELECT i, 'label ' || i % 5 FROM generate_series(0, 39) i;
INSERT INTO book SELECT i, CASE WHEN i % 10 = 0 THEN i % 37 WHEN i % 7 > 0 THEN i % 3 END, i % 50 * 0.5, nullif(i % 300, 0), i % 2 = 0
  FROM generate_series(1, 5000) i`

// TestBackfills leaves each backfill open while another client writes, and has PostgreSQL run the
// writes first. Each line of the file is a change, and then a query of its result.
func TestBackfills(t *testing.T) {
	postgres, tesseract := connect(t, newPostgres(t)).PgConn(), newTesseract(t)
	changer, writer := connect(t, tesseract).PgConn(), connect(t, tesseract).PgConn()
	for n, line := range strings.Split(strings.TrimSpace(readFile(t, "testdata/backfills.txt")), "\n") {
		change, query, _ := strings.Cut(line, " => ")
		t.Run(fmt.Sprint("line=", n+1), func(t *testing.T) {
			ctx, random := t.Context(), rand.New(rand.NewPCG(uint64(n), 1))
			setup := "DROP TABLE IF EXISTS shelf, book, result;" + backfillSetup
			compare(t, answer(ctx, postgres, setup), answer(ctx, writer, setup))
			answer(ctx, changer, "BEGIN;"+change)
			for round := range 12 {
				for range 5 {
					write := randomBookWrite(random)
					compare(t, answer(ctx, postgres, write), answer(ctx, writer, write))
				}
				// DDL makes the change catch up, so that differences build on differences.
				answer(ctx, changer, fmt.Sprintf("CREATE TABLE round_%d AS SELECT 1; DROP TABLE round_%[1]d", round))
			}
			if _, err := postgres.Exec(ctx, change).ReadAll(); err != nil {
				t.Fatal(err)
			}
			compare(t, "  COMMIT []\n", answer(ctx, changer, "COMMIT"))
			rows := func(answer string) string { return strings.ReplaceAll(answer, "] [", "\n") }
			compare(t, rows(answer(ctx, postgres, query)), rows(answer(ctx, writer, query)))
		})
	}
}

func randomBookWrite(random *rand.Rand) string {
	id, shelf := random.IntN(5500), random.IntN(1+random.IntN(40))
	price := []string{"NULL", "0", "-3.125", "7.50", "1e6", "0.000001"}[random.IntN(6)]
	writes := []string{
		fmt.Sprintf("INSERT INTO book SELECT i, %d, %s, i, true FROM generate_series(%d, %[3]d + 200) i ON CONFLICT DO NOTHING", shelf, price, id),
		fmt.Sprintf("UPDATE book SET price = %s, lent = NOT lent WHERE id %% 97 = %d", price, id%97),
		fmt.Sprintf("UPDATE book SET shelf = nullif(%d, 5) WHERE id BETWEEN %d AND %[2]d + 150", shelf, id),
		fmt.Sprintf("DELETE FROM book WHERE shelf = %d AND id > %d", shelf, id),
		fmt.Sprintf("DELETE FROM book WHERE price = %s", price),
		"DELETE FROM book WHERE pages = (SELECT max(pages) FROM book) OR id = (SELECT min(id) FROM book)",
		fmt.Sprintf("UPDATE shelf SET label = 'label %d' WHERE id = %d", id%7, shelf),
		fmt.Sprintf("DELETE FROM shelf WHERE id = %d", shelf),
		fmt.Sprintf("INSERT INTO shelf (id) VALUES (%d) ON CONFLICT DO NOTHING", shelf),
	}
	return writes[random.IntN(len(writes))]
}
