-- Migrations for ddl-under-load, on pgbench's tables at scale 10. A check counts what is wrong.
-- case duplicates-by-row-number
-- prepare
ALTER TABLE pgbench_accounts ADD email text;
UPDATE pgbench_accounts SET email = 'user' || aid;
INSERT INTO pgbench_accounts (aid, bid, abalance, email) SELECT 1000000 + i, 1, 0, 'user' || i * 100 FROM generate_series(1, 10000) i;
-- change
DELETE FROM pgbench_accounts WHERE aid IN (
  SELECT aid FROM (SELECT aid, row_number() OVER (PARTITION BY email ORDER BY aid) AS n FROM pgbench_accounts) ranked WHERE n > 1);
ALTER TABLE pgbench_accounts ADD UNIQUE (email);
-- check
SELECT count(*) - 1000000 FROM pgbench_accounts;
-- case duplicates-by-min
-- prepare
ALTER TABLE pgbench_accounts ADD email text;
UPDATE pgbench_accounts SET email = 'user' || aid;
INSERT INTO pgbench_accounts (aid, bid, abalance, email) SELECT 1000000 + i, 1, 0, 'user' || i * 100 FROM generate_series(1, 10000) i;
-- change
DELETE FROM pgbench_accounts WHERE aid NOT IN (SELECT min(aid) FROM pgbench_accounts GROUP BY email);
ALTER TABLE pgbench_accounts ADD UNIQUE (email);
-- check
SELECT count(*) - 1000000 FROM pgbench_accounts;
-- case distinct-into-lookup
-- change
CREATE TABLE made.band (id serial PRIMARY KEY, band int UNIQUE);
INSERT INTO made.band (band) SELECT DISTINCT abalance / 1000 FROM pgbench_accounts ORDER BY 1;
ALTER TABLE pgbench_accounts ADD band int REFERENCES made.band;
UPDATE pgbench_accounts a SET band = b.id FROM made.band b WHERE b.band = a.abalance / 1000;
-- check
SELECT count(*) FROM pgbench_accounts WHERE band IS NULL;
-- case insert-into-existing
-- prepare
CREATE TABLE made.archive (aid int PRIMARY KEY, abalance int);
INSERT INTO made.archive SELECT -i, 0 FROM generate_series(1, 100000) i;
-- change
ALTER TABLE made.archive ADD note text;
INSERT INTO made.archive (aid, abalance) SELECT aid, abalance FROM pgbench_accounts;
-- check
SELECT count(*) - 1100000 FROM made.archive;
-- case cascading-delete
-- prepare
CREATE TABLE made.branch AS SELECT generate_series(0, 10) AS bid;
ALTER TABLE made.branch ADD PRIMARY KEY (bid);
INSERT INTO pgbench_accounts (aid, bid, abalance) SELECT 1000000 + i, 0, 0 FROM generate_series(1, 100000) i;
ALTER TABLE pgbench_accounts ADD FOREIGN KEY (bid) REFERENCES made.branch ON DELETE CASCADE;
-- change
DELETE FROM made.branch WHERE bid < 1;
ALTER TABLE made.branch ADD CHECK (bid > 0);
-- check
SELECT count(*) - 1000000 FROM pgbench_accounts;
-- case nextval-backfill
-- change
CREATE SEQUENCE made.numbers;
ALTER TABLE pgbench_accounts ADD number bigint;
UPDATE pgbench_accounts SET number = nextval('made.numbers');
-- check
SELECT count(*) FROM pgbench_accounts WHERE number IS DISTINCT FROM aid;
-- case seed-between-indexes
-- change
CREATE INDEX ON pgbench_accounts (abalance);
INSERT INTO pgbench_accounts (aid, bid, abalance) VALUES (0, 1, 0);
CREATE INDEX ON pgbench_accounts (bid);
-- check
SELECT count(*) - 1000001 FROM pgbench_accounts;
-- case two-groups
-- change
CREATE TABLE made.totals AS SELECT aid % 2 AS parity, count(*), sum(abalance), max(abalance) FROM pgbench_accounts GROUP BY 1;
CREATE TABLE made.booked AS SELECT sum(delta) FROM pgbench_history;
-- check
SELECT (SELECT sum(sum) FROM made.totals) - (SELECT sum FROM made.booked);
-- case guard-and-setval
-- change
CREATE SEQUENCE made.numbers;
DO $$ BEGIN IF EXISTS (SELECT FROM pgbench_accounts WHERE abalance > 1000000) THEN RAISE 'too rich'; END IF; END $$;
SELECT setval('made.numbers', count(*)) FROM pgbench_history;
CREATE TABLE made.booked AS SELECT count(*) FROM pgbench_history;
-- check
SELECT last_value - (SELECT count FROM made.booked) FROM made.numbers;
