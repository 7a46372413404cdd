-- Each case runs under every interleaving, at both levels, typed and named. A failure's report can be pasted here.
-- The interleavings multiply, so keep a case short.
--
-- One statement a line. Values in a column named gen_* need only be distinct, and the numbers 1000000 to 1009999
-- count as equal, for sequences. A named change leaves out a statement that ends in "-- typed only".

-- case cascade-is-not-repeated
-- setup
CREATE TABLE album (id int PRIMARY KEY);
CREATE TABLE song (id int PRIMARY KEY, album int REFERENCES album ON DELETE CASCADE);
INSERT INTO album VALUES (1);
INSERT INTO song VALUES (1, 1);
-- client
DELETE FROM album WHERE id = 1;
WITH again AS (INSERT INTO album (id) VALUES (1) RETURNING id) INSERT INTO song (id, album) SELECT 2, id FROM again;
-- change
ALTER TABLE album ADD COLUMN year int;

-- case legacy-orphan-is-not-checked
-- setup
CREATE TABLE album (id int PRIMARY KEY);
CREATE TABLE song (id int PRIMARY KEY, album int, plays int);
INSERT INTO song VALUES (1, 404, 0);
ALTER TABLE song ADD FOREIGN KEY (album) REFERENCES album NOT VALID;
-- client
UPDATE song SET plays = plays + 1 WHERE id = 1;
-- change
ALTER TABLE song ALTER plays TYPE bigint;

-- case volatile-backfill-keeps-the-write
-- setup
CREATE TABLE song (id int PRIMARY KEY, title text);
INSERT INTO song VALUES (1, 'one'), (2, 'two');
-- client
UPDATE song SET title = 'uno' WHERE id = 1;
-- change
ALTER TABLE song ADD COLUMN gen_link uuid;
UPDATE song SET title = upper(title), gen_link = gen_random_uuid();

-- case upsert-meets-a-seed-row
-- setup
CREATE TABLE chart (song int PRIMARY KEY, votes int);
-- client
INSERT INTO chart (song, votes) VALUES (1, 1) ON CONFLICT (song) DO UPDATE SET votes = chart.votes + 1 RETURNING votes::int;
-- change
ALTER TABLE chart ALTER votes TYPE bigint;
INSERT INTO chart VALUES (1, 10) ON CONFLICT (song) DO UPDATE SET votes = chart.votes * 2;

-- case copy-spans-a-split
-- setup
CREATE TABLE song (id int PRIMARY KEY, length int);
-- client
COPY song (id, length) FROM STDIN (FORMAT csv);
1,3
2,4
\.
-- change
CREATE TABLE song_length AS SELECT id, length FROM song;
ALTER TABLE song DROP COLUMN length;

-- case split-keeps-the-write
-- setup
CREATE TABLE song (id int PRIMARY KEY, lyrics text);
INSERT INTO song VALUES (1, 'la');
-- client
UPDATE song SET lyrics = 'la la' WHERE id = 1;
-- change
CREATE TABLE lyrics AS SELECT id, lyrics FROM song;
ALTER TABLE song DROP COLUMN lyrics;

-- case archive-gets-what-is-deleted
-- setup
CREATE TABLE song (id int PRIMARY KEY, plays int);
INSERT INTO song VALUES (1, 0), (2, 9);
-- client
INSERT INTO song (id, plays) VALUES (3, 0);
-- change
CREATE TABLE unplayed AS SELECT * FROM song WHERE plays = 0;
DELETE FROM song WHERE plays = 0;

-- case swap-keeps-the-insert
-- setup
CREATE TABLE song (id int PRIMARY KEY);
INSERT INTO song VALUES (1);
-- client
INSERT INTO song (id) VALUES (2);
-- change
CREATE TABLE wide AS SELECT id::bigint FROM song;
DROP TABLE song;
ALTER TABLE wide RENAME TO song;

-- case backfill-respects-a-row-lock
-- setup
CREATE TABLE song (id int PRIMARY KEY, price int);
INSERT INTO song VALUES (1, 10), (2, 10);
-- client
SELECT price::int FROM song WHERE id = 1 FOR UPDATE;
UPDATE song SET price = 8 WHERE id = 1;
-- change
ALTER TABLE song ADD CHECK (price > 0); -- typed only
UPDATE song SET price = price * 2;

-- case guard-holds-at-the-cut
-- setup
CREATE TABLE song (id int PRIMARY KEY, note text);
INSERT INTO song VALUES (1, NULL);
-- client
UPDATE song SET note = 'keep' WHERE id = 1;
-- change
ALTER TABLE song ADD COLUMN year int;
DO $$ BEGIN IF EXISTS (SELECT 1 FROM song WHERE note IS NOT NULL) THEN RAISE EXCEPTION 'notes are in use'; END IF; END $$;
ALTER TABLE song DROP COLUMN note;

-- case setval-sees-the-last-row
-- setup
CREATE TABLE song (id serial PRIMARY KEY, title text);
CREATE SEQUENCE song_ids;
SELECT setval('song_id_seq', 1000000);
INSERT INTO song (title) VALUES ('one');
-- client
INSERT INTO song (title) VALUES ('two');
-- change
ALTER TABLE song ALTER id SET DEFAULT nextval('song_ids');
SELECT setval('song_ids', (SELECT max(id) FROM song));

-- case duplicates-are-deleted-before-unique
-- setup
CREATE TABLE song (id int PRIMARY KEY, title text);
INSERT INTO song VALUES (1, 'one'), (2, 'one'), (3, 'two');
-- client
UPDATE song SET title = 'three' WHERE id = 1;
-- change
ALTER TABLE song ALTER title SET NOT NULL; -- typed only
DELETE FROM song WHERE id NOT IN (SELECT min(id) FROM song GROUP BY title);
ALTER TABLE song ADD UNIQUE (title);

-- case lookup-in-a-rewritten-table
-- setup
CREATE TABLE album (id int PRIMARY KEY, length numeric);
CREATE TABLE song (album int, length int);
-- client
WITH added AS (INSERT INTO album (id) VALUES (1) RETURNING id) INSERT INTO song (album, length) SELECT id, 3 FROM added;
-- change
ALTER TABLE song ALTER length TYPE bigint;
ALTER TABLE album ALTER length SET DEFAULT 0;
UPDATE album SET length = (SELECT sum(length) FROM song WHERE song.album = album.id);

-- case unique-is-checked-before-its-column-goes
-- setup
CREATE TABLE song (id int PRIMARY KEY, title text);
INSERT INTO song VALUES (1, 'one');
-- client
INSERT INTO song (id, title) VALUES (2, 'one');
-- change
ALTER TABLE song ADD UNIQUE (title);
ALTER TABLE song DROP COLUMN title;

-- case skipped-seed-row-is-deleted-by-a-backfill
-- setup
CREATE TABLE tag (id int PRIMARY KEY, name text);
CREATE TABLE post (tag int);
INSERT INTO tag VALUES (1, 'old');
INSERT INTO post VALUES (1);
-- client
DELETE FROM post;
-- change
ALTER TABLE tag ADD x int;
DELETE FROM tag WHERE id NOT IN (SELECT tag FROM post);
INSERT INTO tag VALUES (1, 'default') ON CONFLICT DO NOTHING;

-- case skipped-seed-row-is-deleted-by-a-client
-- setup
CREATE TABLE plan (id int PRIMARY KEY, price int);
CREATE TABLE account (id int PRIMARY KEY);
INSERT INTO plan VALUES (1, 5);
INSERT INTO account VALUES (1);
-- client
DELETE FROM plan;
-- change
ALTER TABLE account ADD CHECK (id > 0); -- typed only
INSERT INTO plan VALUES (1, 9) ON CONFLICT DO NOTHING;
ALTER TABLE account ADD price int;
UPDATE account SET price = (SELECT price FROM plan WHERE id = 1);

-- case setval-after-numbering
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
CREATE SEQUENCE s;
-- client
INSERT INTO t VALUES (3);
-- change
ALTER TABLE t ADD gen_n int;
UPDATE t SET gen_n = nextval('s');
SELECT setval('s', 1, false);

-- case new-column-gets-another-default
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
-- client
INSERT INTO t (id) VALUES (3);
INSERT INTO t (id) VALUES (4);
-- change
ALTER TABLE t ADD n int DEFAULT 5;
ALTER TABLE t ALTER n DROP DEFAULT;

-- case labels-are-swapped
-- setup
CREATE TYPE e AS ENUM ('x', 'y');
CREATE TABLE t (id int PRIMARY KEY, e e);
-- client
INSERT INTO t VALUES (1, 'x');
INSERT INTO t VALUES (2, 'x');
-- change
ALTER TYPE e RENAME VALUE 'x' TO 'z';
ALTER TYPE e RENAME VALUE 'y' TO 'x';

-- case view-is-replaced
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
CREATE TABLE copy (n int);
CREATE VIEW v AS SELECT id, a AS n FROM t;
-- client
INSERT INTO copy SELECT n FROM v WHERE id = 1;
INSERT INTO copy SELECT n FROM v WHERE id = 2;
-- change
CREATE OR REPLACE VIEW v AS SELECT id, b AS n FROM t;

-- case writer-has-rounded
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
-- client
UPDATE t SET a = a - 2.5 WHERE id = 1;
UPDATE t SET a = a + 2.5 WHERE id = 2;
-- change
ALTER TABLE t ALTER a TYPE numeric;

-- case writer-has-divided
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
-- client
UPDATE t SET a = a / 4 WHERE id = 1;
UPDATE t SET a = a / 8 WHERE id = 2;
-- change
ALTER TABLE t ALTER a TYPE float8;

-- case writer-has-another-time-zone
-- setup
CREATE TABLE t (id int PRIMARY KEY, at timestamp);
-- client
SET LOCAL TIME ZONE 'Asia/Tokyo';
INSERT INTO t VALUES (1, '2024-01-01 09:00');
INSERT INTO t VALUES (2, '2024-01-01 09:00');
-- change
ALTER TABLE t ALTER at TYPE timestamptz;

-- case short-insert-shifts
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
-- client
INSERT INTO t VALUES (3, 7);
INSERT INTO t VALUES (4, 7);
-- change
ALTER TABLE t DROP a;

-- case full-insert-shifts
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
-- client
INSERT INTO t VALUES (3, 7, 8);
INSERT INTO t VALUES (4, 7, 8);
-- change
ALTER TABLE t DROP a, ADD c int;

-- case default-has-rounded
-- setup
CREATE TABLE t (id int PRIMARY KEY, a numeric(10,2) DEFAULT 1.005);
-- client
INSERT INTO t (id) VALUES (1);
INSERT INTO t (id) VALUES (2);
-- change
ALTER TABLE t ALTER a TYPE numeric(12,4);

-- case literal-has-been-respelled
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
-- client
UPDATE t SET a = '007' WHERE id = 1;
UPDATE t SET a = '007' WHERE id = 2;
-- change
ALTER TABLE t ALTER a TYPE varchar(9);

-- case copied-quotient
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
CREATE TABLE o (n numeric);
-- client
INSERT INTO o SELECT a / 4 FROM t WHERE id = 1;
INSERT INTO o SELECT -a / 4 FROM t WHERE id = 1;
-- change
ALTER TABLE t ALTER a TYPE numeric;

-- case sequence-is-made-anew
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int, b int);
INSERT INTO t VALUES (1, 10, 100), (2, 20, 200);
CREATE SEQUENCE s;
-- client
INSERT INTO t (id, a) VALUES (3, nextval('s'));
INSERT INTO t (id, a) VALUES (4, nextval('s'));
-- change
DROP SEQUENCE s;
CREATE SEQUENCE s START 100;

-- case deferred-key-is-made-anew
-- setup
CREATE TABLE p (id int PRIMARY KEY);
CREATE TABLE c (p int CONSTRAINT fk REFERENCES p DEFERRABLE);
-- client
SET CONSTRAINTS fk DEFERRED;
INSERT INTO c VALUES (1);
INSERT INTO p VALUES (1);
-- change
ALTER TABLE c DROP CONSTRAINT fk, ADD CONSTRAINT fk FOREIGN KEY (p) REFERENCES p DEFERRABLE;

-- case new-invalid-key-cascades
-- setup
CREATE TABLE p (id int PRIMARY KEY);
CREATE TABLE c (p int);
INSERT INTO p VALUES (3);
-- client
INSERT INTO c VALUES (3);
-- change
ALTER TABLE c ADD FOREIGN KEY (p) REFERENCES p ON DELETE CASCADE NOT VALID;
DELETE FROM p WHERE id = 3;

-- case invalid-key-loses-its-parent
-- setup
CREATE TABLE p (id int PRIMARY KEY);
CREATE TABLE keep (id int);
CREATE TABLE c (p int);
INSERT INTO p VALUES (1);
INSERT INTO keep VALUES (1);
ALTER TABLE c ADD FOREIGN KEY (p) REFERENCES p NOT VALID;
-- client
DELETE FROM keep;
-- change
ALTER TABLE p ADD x int;
DELETE FROM p WHERE id NOT IN (SELECT id FROM keep);
INSERT INTO c VALUES (1);

-- case literal-was-read-as-another-type
-- setup
CREATE TABLE t (id int PRIMARY KEY, flag bool, n int);
-- client
INSERT INTO t (id, flag, n) VALUES (1, 't', 0);
UPDATE t SET n = n + 1 WHERE flag = 't';
-- change
ALTER TABLE t ALTER flag TYPE text;

-- case archive-before-the-first-ddl
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 300);
-- client
INSERT INTO t (id, a) VALUES (2, -5);
-- change
INSERT INTO n SELECT id, a FROM t WHERE a < 0;
ALTER TABLE t ADD c int;
DELETE FROM t WHERE a < 0;

-- case scale-then-rename
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 300);
-- client
INSERT INTO t (id, a) VALUES (2, 3);
-- change
UPDATE t SET a = a * 100;
ALTER TABLE t RENAME a TO cents;

-- case move-by-cte-then-drop
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 300);
-- client
INSERT INTO t VALUES (2, 3);
-- change
WITH d AS (DELETE FROM t RETURNING *) INSERT INTO n SELECT * FROM d;
DROP TABLE t;

-- case keyed-copy-then-drop
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 300);
-- client
UPDATE t SET a = 7 WHERE id = 1;
-- change
INSERT INTO n SELECT * FROM t WHERE id = 1;
DROP TABLE t;

-- case star-gains-a-column
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 300);
-- client
INSERT INTO n SELECT * FROM t WHERE id = 1;
INSERT INTO n SELECT * FROM t WHERE id = 3;
-- change
ALTER TABLE t ADD c int DEFAULT 5;
ALTER TABLE n ADD c int;

-- case rolled-back-insert-is-awaited
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 300);
-- client
SAVEPOINT s;
INSERT INTO t (id, a) VALUES (2, 2);
ROLLBACK TO s;
UPDATE t SET a = 1 WHERE id = 1;
-- change
ALTER TABLE t RENAME TO old;
ALTER TABLE n RENAME TO t;

-- case scale-then-rename-the-table
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 5);
-- client
INSERT INTO t VALUES (2, 3);
-- change
UPDATE t SET a = a * 100;
ALTER TABLE t RENAME TO cents;

-- case keyed-move-finds-nothing
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 5);
-- client
INSERT INTO t VALUES (2, 3);
-- change
WITH d AS (DELETE FROM t WHERE id = 2 RETURNING *) INSERT INTO n SELECT * FROM d;
DROP TABLE t;

-- case whole-row-is-renamed
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 5);
CREATE TABLE log (entry jsonb);
-- client
INSERT INTO log SELECT to_jsonb(t) FROM t WHERE id = 1;
INSERT INTO log SELECT to_jsonb(t) FROM t WHERE id = 3;
-- change
ALTER TABLE t RENAME a TO b;

-- case reader-has-divided
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 5);
-- client
SELECT a / 2 FROM t WHERE id = 3;
UPDATE t SET a = a - a / 2 WHERE id = 3;
-- change
ALTER TABLE t ALTER a TYPE numeric;

-- case negative-scale-rounds
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE n (id int PRIMARY KEY, a int);
INSERT INTO t VALUES (1, 100), (3, 5);
-- client
UPDATE t SET a = a + 80;
UPDATE t SET a = a - 40;
-- change
ALTER TABLE t ALTER a TYPE numeric(8,-2);

-- case keyed-update-misses-a-row
-- setup
CREATE TABLE t (id int PRIMARY KEY, old int, new int);
INSERT INTO t VALUES (1, 5, NULL), (2, 6, NULL);
-- client
INSERT INTO t (id, old) VALUES (3, 7);
-- change
UPDATE t SET new = old WHERE id IN (1, 2, 3);
ALTER TABLE t DROP old;

-- case assigned-column-is-renamed
-- setup
CREATE TABLE t (id int PRIMARY KEY, old int, new int);
INSERT INTO t VALUES (1, 5, NULL), (2, 6, NULL);
-- client
INSERT INTO t (id, old, new) VALUES (3, 7, 7);
-- change
UPDATE t SET new = old * 100;
ALTER TABLE t RENAME new TO cents;

-- case date-is-compared
-- setup
CREATE TABLE t (id int PRIMARY KEY, d date);
INSERT INTO t VALUES (1, '2020-01-01'), (2, '2020-01-01');
-- client
DELETE FROM t WHERE id = 1 AND d < '2020-01-01 10:00';
DELETE FROM t WHERE id = 2 AND d < '2020-01-01 10:00';
-- change
ALTER TABLE t ALTER d TYPE timestamp;

-- case number-is-written-as-text
-- setup
CREATE TABLE t (id int PRIMARY KEY, old int, new int);
INSERT INTO t VALUES (1, 5, NULL), (2, 6, NULL);
CREATE TABLE log (line text);
-- client
INSERT INTO log (line) SELECT old FROM t WHERE id = 1;
INSERT INTO log (line) SELECT old FROM t WHERE id = 2;
-- change
ALTER TABLE t ALTER old TYPE numeric(10,2);

-- case paused-write-under-an-invalid-key
-- setup
CREATE TABLE p (id int PRIMARY KEY);
CREATE TABLE c (id int PRIMARY KEY, p int);
INSERT INTO p VALUES (1), (2);
INSERT INTO c VALUES (1, 1);
ALTER TABLE c ADD FOREIGN KEY (p) REFERENCES p NOT VALID;
-- client
DELETE FROM p WHERE id = 2;
-- change
ALTER TABLE c ADD z int;
WITH u AS (UPDATE c SET p = 2 RETURNING id) SELECT count(*) FROM u;

-- case deferred-invalid-key-then-backfill
-- setup
CREATE TABLE p (id int PRIMARY KEY);
CREATE TABLE c (id int PRIMARY KEY, p int);
INSERT INTO p VALUES (1), (2);
INSERT INTO c VALUES (1, 1);
ALTER TABLE c ADD FOREIGN KEY (p) REFERENCES p DEFERRABLE INITIALLY DEFERRED NOT VALID;
-- client
DELETE FROM p WHERE id = 2;
-- change
ALTER TABLE c ADD z int;
INSERT INTO c (id, p) VALUES (2, 2);
UPDATE c SET z = 1;

-- case type-and-default-together
-- setup
CREATE TABLE t (a int);
CREATE TABLE l (n numeric);
INSERT INTO t VALUES (9);
-- client
INSERT INTO l SELECT a / 2 FROM t;
INSERT INTO l SELECT a / 2 FROM t;
-- change
ALTER TABLE t ALTER a TYPE numeric, ALTER a SET DEFAULT 0;

-- case new-column-takes-an-outer-name
-- setup
CREATE TABLE o (id int PRIMARY KEY, status text, v int);
CREATE TABLE i (o int);
INSERT INTO o VALUES (1, 'x'), (2, 'x');
INSERT INTO i VALUES (1), (2);
-- client
UPDATE o SET v = 1 WHERE id = 1 AND EXISTS (SELECT FROM i WHERE status = 'x');
UPDATE o SET v = 1 WHERE id = 2 AND EXISTS (SELECT FROM i WHERE status = 'x');
-- change
ALTER TABLE i ADD status text;

-- case sum-becomes-numeric
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE l (n numeric);
INSERT INTO t VALUES (1, 10), (2, 3);
-- client
INSERT INTO l SELECT sum(a) / count(*) FROM t;
INSERT INTO l SELECT sum(a) / count(*) FROM t;
-- change
ALTER TABLE t ALTER a TYPE bigint;

-- case text-sorts-otherwise
-- setup
CREATE TABLE t (id int PRIMARY KEY, a int);
CREATE TABLE l (n numeric);
INSERT INTO t VALUES (1, 10), (2, 3);
-- client
INSERT INTO l SELECT id FROM t ORDER BY a LIMIT 1;
INSERT INTO l SELECT id FROM t ORDER BY a LIMIT 1;
-- change
ALTER TABLE t ALTER a TYPE text;

-- case check-is-replaced
-- setup
CREATE TABLE t (id int PRIMARY KEY, s text CONSTRAINT k CHECK (s <> 'open'));
-- client
INSERT INTO t VALUES (1, 'new');
UPDATE t SET s = 'done' WHERE id = 1;
INSERT INTO t VALUES (2, 'open');
-- change
ALTER TABLE t DROP CONSTRAINT k, ADD CHECK (s <> 'new');

-- case json-is-respelled
-- setup
CREATE TABLE t (u json);
CREATE TABLE l (v json);
INSERT INTO t VALUES ('{"b":1,"a":2}');
-- client
INSERT INTO l SELECT u FROM t;
INSERT INTO l SELECT u FROM t;
-- change
ALTER TABLE t ALTER u TYPE jsonb;

-- case label-is-copied-as-text
-- setup
CREATE TYPE e AS ENUM ('new');
CREATE TABLE job (s e);
CREATE TABLE audit (s text);
INSERT INTO job VALUES ('new');
-- client
INSERT INTO audit SELECT s FROM job;
INSERT INTO audit SELECT s FROM job;
-- change
ALTER TYPE e RENAME VALUE 'new' TO 'open';

-- case table-fills-itself
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
-- client
INSERT INTO t (id, v) VALUES (3, 30);
-- change
ALTER TABLE t ADD c int;
INSERT INTO t SELECT id + 100, v FROM t WHERE v > 10;

-- case caught-cast-error
-- setup
CREATE TABLE t (id int PRIMARY KEY, v text);
INSERT INTO t VALUES (1, '10'), (2, 'x');
-- client
UPDATE t SET v = '20' WHERE id = 2;
-- change
DO $$ BEGIN ALTER TABLE t ALTER v TYPE int USING v::int; EXCEPTION WHEN invalid_text_representation THEN ALTER TABLE t ADD c int; UPDATE t SET v = NULL; END $$;

-- case caught-duplicate
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
-- client
DELETE FROM t WHERE id = 1;
INSERT INTO t (id, v) VALUES (3, 30);
-- change
ALTER TABLE t ADD c int;
DO $$ BEGIN INSERT INTO t VALUES (1, 0); EXCEPTION WHEN unique_violation THEN NULL; END $$;
UPDATE t SET v = v + 1;

-- case skipped-for-a-new-key
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
-- client
UPDATE t SET v = 11 WHERE id = 1;
-- change
ALTER TABLE t ADD UNIQUE (v);
INSERT INTO t VALUES (9, 10) ON CONFLICT DO NOTHING;
UPDATE t SET v = v + 100;

-- case seed-meets-a-row-that-goes
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
-- client
INSERT INTO t (id, v) VALUES (5, 500);
-- change
ALTER TABLE t ADD c int;
INSERT INTO t VALUES (5, 5);
DELETE FROM t WHERE v > 100;

-- case setval-is-read
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
CREATE SEQUENCE s;
CREATE TABLE m (x bigint);
-- client
INSERT INTO t VALUES (50, 1);
-- change
ALTER TABLE t ALTER id SET DEFAULT nextval('s');
SELECT setval('s', max(id)) FROM t;
INSERT INTO m VALUES (currval('s'));
UPDATE t SET v = v + 1;

-- case undone-check-still-fails
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
-- client
UPDATE t SET v = 11 WHERE id = 1;
-- change
SAVEPOINT a;
ALTER TABLE t ADD CHECK (v < 15);
ROLLBACK TO a;
ALTER TABLE t ADD c int;

-- case constraints-are-set-immediate
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
CREATE TABLE u (id int REFERENCES t DEFERRABLE INITIALLY DEFERRED);
INSERT INTO u VALUES (2);
-- client
UPDATE t SET v = 11 WHERE id = 1;
-- change
ALTER TABLE t ADD z int;
DELETE FROM t WHERE v = 20;
SET CONSTRAINTS ALL IMMEDIATE;
INSERT INTO t VALUES (2, 2);

-- case perform-is-a-guard
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
CREATE TABLE u (id int);
INSERT INTO u VALUES (1), (2);
-- client
INSERT INTO u VALUES (3);
INSERT INTO t (id, v) VALUES (3, 30);
-- change
ALTER TABLE t ADD c int;
DO $$ BEGIN PERFORM 1 / (3 - count(*)) FROM u; END $$;
UPDATE t SET v = v + 1;

-- case explicit-cast-cuts
-- setup
CREATE TABLE t (a text, n int);
INSERT INTO t VALUES ('abcdef', 100), ('uvwxyz', 100);
-- client
UPDATE t SET n = n - 10 WHERE a = 'abcdef';
UPDATE t SET n = n + 10 WHERE a = 'uvwxyz';
-- change
ALTER TABLE t ALTER a TYPE varchar(3) USING a::varchar(3);

-- case narrower-varchar-trims
-- setup
CREATE TABLE t (a text, n int);
INSERT INTO t VALUES ('ab   ', 100), ('cd   ', 100);
-- client
UPDATE t SET n = n - 10 WHERE a = 'ab   ';
UPDATE t SET n = n + 10 WHERE a = 'cd   ';
-- change
ALTER TABLE t ALTER a TYPE varchar(3);

-- case wider-varchar-keeps-spaces
-- setup
CREATE TABLE t (a varchar(3));
-- client
INSERT INTO t VALUES ('ab   ');
INSERT INTO t VALUES ('ab   ');
-- change
ALTER TABLE t ALTER a TYPE varchar(9);

-- case default-asks-the-session
-- setup
CREATE TABLE t (id int);
-- client
SET LOCAL TIME ZONE 'Asia/Tokyo';
INSERT INTO t (id) VALUES (1);
INSERT INTO t (id) VALUES (1);
-- change
SET LOCAL TIME ZONE 'UTC';
ALTER TABLE t ADD zone text DEFAULT current_setting('TimeZone');

-- case new-default-is-cast
-- setup
CREATE TABLE t (id int);
-- client
INSERT INTO t (id) VALUES (1);
INSERT INTO t (id) VALUES (1);
-- change
ALTER TABLE t ADD c numeric(4, 1) DEFAULT 1.26;
ALTER TABLE t ALTER c TYPE numeric(6, 2);

-- case name-falls-to-the-outer-query
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
CREATE TABLE u (id int);
INSERT INTO u VALUES (1);
-- client
UPDATE t SET v = v - 1 WHERE id IN (SELECT id FROM u);
UPDATE t SET v = v + 1 WHERE id IN (SELECT id FROM u);
-- change
ALTER TABLE u RENAME id TO t_id;

-- case natural-join-gains-a-column
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
CREATE TABLE u (id int);
CREATE TABLE l (id int);
INSERT INTO u VALUES (1);
-- client
INSERT INTO l SELECT id FROM t NATURAL JOIN u;
INSERT INTO l SELECT id FROM t NATURAL JOIN u;
-- change
ALTER TABLE u ADD v int;

-- case aliases-shift
-- setup
CREATE TABLE t (a int, b int, c int);
CREATE TABLE l (n int);
INSERT INTO t VALUES (1, 2, 3);
-- client
INSERT INTO l SELECT q FROM t x (p, q);
INSERT INTO l SELECT q FROM t x (p, q);
-- change
ALTER TABLE t DROP a;

-- case greatest-of-text
-- setup
CREATE TABLE t (id int, a int, b int);
INSERT INTO t VALUES (1, 9, 10), (2, 9, 10);
-- client
UPDATE t SET a = greatest(a, b) WHERE id = 1;
UPDATE t SET a = greatest(a, b) WHERE id = 2;
-- change
ALTER TABLE t ALTER a TYPE text, ALTER b TYPE text;

-- case function-knows-the-width
-- setup
CREATE TABLE t (a int);
CREATE TABLE l (h text);
INSERT INTO t VALUES (-1);
-- client
INSERT INTO l SELECT to_hex(a) FROM t;
INSERT INTO l SELECT to_hex(a) FROM t;
-- change
ALTER TABLE t ALTER a TYPE bigint;

-- case distinct-spellings
-- setup
CREATE TABLE t (a numeric);
CREATE TABLE l (n int);
INSERT INTO t VALUES (1.0), (1.00);
-- client
INSERT INTO l SELECT count(*) FROM (SELECT DISTINCT a FROM t) d;
INSERT INTO l SELECT count(*) FROM (SELECT DISTINCT a FROM t) d;
-- change
ALTER TABLE t ALTER a TYPE text;

-- case undone-read-has-divided
-- setup
CREATE TABLE t (a int);
INSERT INTO t VALUES (5);
-- client
SAVEPOINT s;
SELECT (a / 2)::text FROM t;
ROLLBACK TO s;
UPDATE t SET a = a - a / 2;
-- change
ALTER TABLE t ALTER a TYPE numeric;

-- case interval-loses-a-field
-- setup
CREATE TABLE t (a interval month);
CREATE TABLE l (a interval);
INSERT INTO t VALUES ('14 months');
-- client
INSERT INTO l SELECT a FROM t;
INSERT INTO l SELECT a FROM t;
-- change
ALTER TABLE t ALTER a TYPE interval year;

-- case type-name-is-reused
-- setup
CREATE TYPE e AS ENUM ('x', 'y');
CREATE TABLE l (less boolean);
-- client
INSERT INTO l SELECT 'x'::e < 'y'::e;
INSERT INTO l SELECT 'x'::e < 'y'::e;
-- change
ALTER TYPE e RENAME TO f;
CREATE TYPE e AS ENUM ('y', 'x');

-- case whole-row-is-read
-- setup
CREATE TABLE t (a int);
CREATE TABLE l (doc text);
INSERT INTO t VALUES (1);
-- client
SELECT to_jsonb(t)::text FROM t;
INSERT INTO l SELECT to_jsonb(t) FROM t;
-- change
ALTER TABLE t RENAME a TO b;

-- case caught-overflow
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
CREATE TABLE l (x text);
-- client
DO $$ BEGIN INSERT INTO l SELECT v * 1000000000 FROM t; EXCEPTION WHEN numeric_value_out_of_range THEN INSERT INTO l VALUES ('overflow'); END $$;
DO $$ BEGIN INSERT INTO l SELECT v * 1000000000 FROM t; EXCEPTION WHEN numeric_value_out_of_range THEN INSERT INTO l VALUES ('overflow'); END $$;
-- change
ALTER TABLE t ALTER v TYPE bigint;

-- case caught-missing-column
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
-- client
DO $$ BEGIN UPDATE t SET w = v WHERE id = 1; EXCEPTION WHEN undefined_column THEN NULL; END $$;
DO $$ BEGIN UPDATE t SET w = v WHERE id = 2; EXCEPTION WHEN undefined_column THEN NULL; END $$;
-- change
ALTER TABLE t ADD w int;

-- case instant-is-spelled
-- setup
CREATE TABLE t (v timestamptz);
-- client
SET LOCAL TIME ZONE 'Asia/Tokyo';
INSERT INTO t VALUES ('2020-01-01 00:00+00'::timestamptz);
INSERT INTO t VALUES ('2020-01-01 00:00+00'::timestamptz);
-- change
SET LOCAL TIME ZONE 'UTC';
ALTER TABLE t ALTER v TYPE text;

-- case negative-scale-has-rounded
-- setup
CREATE TABLE t (v numeric(5, -1));
-- client
INSERT INTO t VALUES (14);
INSERT INTO t VALUES (14);
-- change
ALTER TABLE t ALTER v TYPE numeric(8, 0);

-- case arbiter-name-moves
-- setup
CREATE TABLE t (a int CONSTRAINT k1 UNIQUE, b int CONSTRAINT k2 UNIQUE, n int);
INSERT INTO t VALUES (1, 1, 0), (2, 2, 0);
-- client
INSERT INTO t VALUES (1, 2, 0) ON CONFLICT ON CONSTRAINT k1 DO UPDATE SET n = t.n + 1;
INSERT INTO t VALUES (1, 2, 0) ON CONFLICT ON CONSTRAINT k1 DO UPDATE SET n = t.n + 1;
-- change
ALTER TABLE t RENAME CONSTRAINT k1 TO k0;
ALTER TABLE t RENAME CONSTRAINT k2 TO k1;

-- case last-label-moves
-- setup
CREATE TYPE e AS ENUM ('a', 'b');
CREATE TABLE t (v e);
-- client
INSERT INTO t VALUES (enum_last(NULL::e));
INSERT INTO t VALUES (enum_last(NULL::e));
-- change
ALTER TYPE e ADD VALUE 'c';

-- case scan-fails-before-a-caught-error
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
-- client
UPDATE t SET v = 5 WHERE id = 2;
-- change
DO $$ BEGIN ALTER TABLE t ADD CHECK (v < 15); ALTER TABLE t ADD v int; EXCEPTION WHEN duplicate_column THEN CREATE TABLE l (n int); END $$;

-- case undone-probe-decides
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
INSERT INTO t VALUES (1, 10), (2, 20);
CREATE TABLE l (s text);
-- client
INSERT INTO t (id, v) VALUES (3, -1);
-- change
ALTER TABLE t ADD y int;
UPDATE t SET y = v;
DO $$ BEGIN ALTER TABLE t ADD CHECK (v > 0); RAISE EXCEPTION 'probe'; EXCEPTION WHEN raise_exception THEN INSERT INTO l VALUES ('clean'); WHEN check_violation THEN INSERT INTO l VALUES ('dirty'); END $$;

-- case old-name-then-moved-table
-- setup
CREATE TABLE o (id int PRIMARY KEY, total int);
CREATE TABLE line (price int);
INSERT INTO o VALUES (1, 0);
-- client
UPDATE o SET total = total + 5;
INSERT INTO line VALUES (5);
-- change
ALTER TABLE o RENAME total TO amount;
ALTER TABLE line ALTER price TYPE bigint USING price * 100;

-- case mended-row-then-moved-table
-- setup
CREATE TABLE o (id int PRIMARY KEY, total int);
CREATE TABLE line (price int);
INSERT INTO o VALUES (1, 0);
-- client
INSERT INTO o VALUES (2, NULL);
UPDATE o SET total = 5 WHERE id = 2;
INSERT INTO line VALUES (5);
-- change
ALTER TABLE o ALTER total SET NOT NULL;
ALTER TABLE line ALTER price TYPE bigint USING price * 100;

-- case rows-are-added-twice
-- setup
CREATE TABLE t (id int);
INSERT INTO t VALUES (1);
-- client
INSERT INTO t (id) VALUES (2);
-- change
ALTER TABLE t ADD a int;
INSERT INTO t SELECT id + 10, 1 FROM t;
ALTER TABLE t ADD b int;
INSERT INTO t SELECT id + 100, a, 2 FROM t;
UPDATE t SET b = a;

-- case ordinary-half-after-a-move
-- setup
CREATE TABLE o (total int);
CREATE TABLE line (price int);
INSERT INTO o VALUES (5);
INSERT INTO line VALUES (5);
-- client
INSERT INTO o VALUES (7);
INSERT INTO line VALUES (7);
-- change
ALTER TABLE o ALTER total TYPE bigint USING total * 100;
UPDATE line SET price = price * 100;

-- case ordinary-half-before-a-move
-- setup
CREATE TABLE o (total int);
CREATE TABLE line (price int);
INSERT INTO o VALUES (5);
INSERT INTO line VALUES (5);
-- client
INSERT INTO o VALUES (7);
INSERT INTO line VALUES (7);
-- change
DELETE FROM line;
TRUNCATE o;

-- case default-is-the-key-that-goes
-- setup
CREATE TABLE p (id int PRIMARY KEY);
CREATE TABLE c (p int DEFAULT 1 REFERENCES p ON DELETE SET DEFAULT DEFERRABLE INITIALLY DEFERRED);
INSERT INTO p VALUES (1);
INSERT INTO c VALUES (1);
-- client
DELETE FROM p;
INSERT INTO p VALUES (1);
-- change
ALTER TABLE p ADD n int;

-- case caught-missing-label
-- setup
CREATE TYPE e AS ENUM ('a');
CREATE TABLE source (v text);
CREATE TABLE l (s text);
INSERT INTO source VALUES ('c');
-- client
DO $$ BEGIN INSERT INTO l SELECT v::e FROM source; EXCEPTION WHEN invalid_text_representation THEN INSERT INTO l VALUES ('refused'); END $$;
DO $$ BEGIN INSERT INTO l SELECT v::e FROM source; EXCEPTION WHEN invalid_text_representation THEN INSERT INTO l VALUES ('refused'); END $$;
-- change
ALTER TYPE e ADD VALUE 'c';

-- case action-within-a-copied-table
-- setup
CREATE TABLE t (id int PRIMARY KEY, up int REFERENCES t ON UPDATE SET NULL, n int);
INSERT INTO t VALUES (1);
-- client
INSERT INTO t VALUES (2, 1);
-- change
ALTER TABLE t ALTER n TYPE bigint;
UPDATE t SET id = 101 WHERE id = 1;

-- case new-column-loses-its-identity
-- setup
CREATE TABLE t (id int PRIMARY KEY);
-- client
INSERT INTO t VALUES (1);
INSERT INTO t VALUES (2);
-- change
ALTER TABLE t ADD n int GENERATED ALWAYS AS IDENTITY (START 1000000);
ALTER TABLE t ALTER n DROP IDENTITY, ALTER n DROP NOT NULL;

-- case new-sequence-is-restarted
-- setup
CREATE TABLE t (id int PRIMARY KEY);
-- client
INSERT INTO t VALUES (1);
INSERT INTO t VALUES (2);
-- change
CREATE SEQUENCE q START 1000000;
ALTER TABLE t ADD n int DEFAULT nextval('q') + 0;
ALTER SEQUENCE q RESTART 5000000;

-- case default-asks-the-session
-- setup
CREATE TABLE t (id int PRIMARY KEY);
-- client
SET LOCAL app.tenant = '7';
INSERT INTO t VALUES (1);
SET LOCAL app.tenant = '8';
INSERT INTO t VALUES (2);
-- change
ALTER TABLE t ADD tenant text DEFAULT nullif(current_setting('app.tenant', true), '');

-- case old-name-and-dropped-rule
-- setup
CREATE TABLE t (id int PRIMARY KEY, v int);
CREATE TABLE u (id int PRIMARY KEY, v int CONSTRAINT k UNIQUE);
INSERT INTO u VALUES (1, 1);
-- client
INSERT INTO t (id, v) VALUES (2, 2);
INSERT INTO u VALUES (2, 1);
-- change
ALTER TABLE t RENAME v TO w;
ALTER TABLE u DROP CONSTRAINT k;

-- case two-casts-in-a-row
-- setup
CREATE TABLE t (id int PRIMARY KEY, c int);
-- client
INSERT INTO t VALUES (1, 5);
INSERT INTO t VALUES (2, 5);
-- change
ALTER TABLE t ALTER c TYPE numeric(10, 2);
ALTER TABLE t ALTER c TYPE text;

-- case varchar-beside-char
-- setup
CREATE TABLE t (id int, v varchar(10), c char(4), n int);
INSERT INTO t VALUES (1, 'ab  ', 'ab', 0), (2, 'ab  ', 'ab', 0);
-- client
UPDATE t SET n = n - 1 WHERE v = c AND id = 1;
UPDATE t SET n = n + 1 WHERE v = c AND id = 2;
-- change
ALTER TABLE t ALTER v TYPE text;

-- case undone-write-broke-the-new-rule
-- setup
CREATE TABLE a (id int, n int);
INSERT INTO a VALUES (1, 1);
-- client
SAVEPOINT s;
UPDATE a SET id = 21;
ROLLBACK TO s;
UPDATE a SET n = 2;
-- change
CREATE TABLE kept AS SELECT n FROM a;
ALTER TABLE a ADD CHECK (id <= 6) NOT VALID;
