-- Builds a format fixture, one paragraph at a time. The checkpoint has each kind of object
-- and value, and the log after it each kind of record.
CREATE EXTENSION pgcrypto;
CREATE SCHEMA shop;
CREATE TYPE shop.tier AS ENUM ('low', 'high');
CREATE USER clerk PASSWORD 'secret';
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO clerk;
CREATE TABLE sample (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, gone text, flag bool, small smallint, big bigint, single real, double float8,
  price numeric(8,2) CHECK (price > 0), huge numeric, name varchar(9) UNIQUE, code char(3), essay text, photo bytea, key uuid, day date,
  clock time, wall timestamp, instant timestamptz, span interval, raw json, doc jsonb, tier shop.tier DEFAULT 'high', tags text[]
);
INSERT INTO sample VALUES (
  DEFAULT, 'x', true, -2, 1099511627776, 1.5, 0.1, 12.34, -123456789012345678901234.5, 'zoë', 'ab', repeat('long', 70), '\x00ff',
  'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '1999-12-31', '23:59:59.5', '2024-02-29 12:00', '2024-02-29 12:00+02', '1 mon 2 days 03:04',
  '{"b": 1,"a":2}', '{"b": 1,"a":2}', DEFAULT, '{a,NULL,"b c"}'
), (DEFAULT, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'NaN', NULL, NULL, '', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'low', '{}');
CREATE TABLE shop.line (n int, sample int REFERENCES sample ON DELETE CASCADE, amount text);
INSERT INTO shop.line SELECT i, 1, i || '0' FROM generate_series(1, 5) i;
CREATE UNIQUE INDEX ON shop.line ((n % 10) DESC) WHERE n > 0;
CREATE VIEW shop.best AS SELECT id FROM sample WHERE tier = 'high';
COMMENT ON VIEW shop.best IS 'the few';

ALTER TABLE sample DROP gone, ADD added int DEFAULT 7;

CHECKPOINT;

ALTER TYPE shop.tier ADD VALUE 'middle' BEFORE 'high';

DELETE FROM shop.line WHERE n = 2;
UPDATE sample SET tier = 'middle' WHERE id = 2;

ALTER TABLE shop.line ALTER amount TYPE int USING amount::int;

SET tesseract.strategy = 'Lazy';
ALTER TABLE shop.line ALTER amount TYPE bigint;

RESET tesseract.strategy;
CREATE TABLE bulk (filler text);

INSERT INTO bulk VALUES (repeat('x', 270000)), ('tail');
