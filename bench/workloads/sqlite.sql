-- Exercises the parser, the planner, the virtual machine, B-trees, the pager on a real file, and the extensions.
PRAGMA foreign_keys = ON;
ATTACH 'disk.db' AS disk;
PRAGMA disk.synchronous = OFF;
PRAGMA disk.auto_vacuum = INCREMENTAL;
PRAGMA disk.cache_size = 20;
CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT NOT NULL COLLATE NOCASE, city TEXT DEFAULT 'none', UNIQUE(name));
CREATE TABLE sale(
  id INTEGER PRIMARY KEY AUTOINCREMENT, customer REFERENCES customer ON DELETE CASCADE, amount REAL CHECK(amount >= 0),
  day TEXT, cents INT GENERATED ALWAYS AS (amount * 100) STORED);
CREATE TABLE audit(what TEXT PRIMARY KEY, times INT) WITHOUT ROWID, STRICT;
CREATE TRIGGER sold AFTER INSERT ON sale WHEN new.amount > 90 BEGIN
  INSERT INTO audit VALUES (substr(new.day, 1, 7), 1) ON CONFLICT DO UPDATE SET times = times + 1;
END;
CREATE VIEW total AS SELECT c.id, name, city, sum(amount) AS spent FROM customer c JOIN sale ON customer = c.id GROUP BY 1;
CREATE TEMP VIEW n AS WITH RECURSIVE r(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM r LIMIT 1500) SELECT i FROM r;

BEGIN;
INSERT INTO customer SELECT i, printf('Name %04x', i * 7919 % 65521), 'city' || (i % 17) FROM n LIMIT 500;
INSERT INTO sale(customer, amount, day)
  SELECT i * 31 % 500 + 1, i * 7907 % 10000 / 100.0, date('2020-01-01', '+' || (i % 700) || ' days') FROM n;
COMMIT;
CREATE INDEX by_customer ON sale(customer, day DESC);
CREATE INDEX large ON sale(round(amount)) WHERE amount > 50;
ANALYZE;

SELECT city, count(*), round(avg(spent), 2), max(name) FROM total GROUP BY city HAVING count(*) > 5 ORDER BY 3 DESC, 1;
SELECT name, rank() OVER w, round(sum(spent) OVER (w ROWS 2 PRECEDING)), lag(id) OVER w, ntile(4) OVER w
  FROM total WINDOW w AS (PARTITION BY city ORDER BY spent, id) ORDER BY 2, 1 LIMIT 12;
SELECT count(*) FROM customer c WHERE EXISTS (SELECT 1 FROM sale WHERE customer = c.id AND amount > 99) OR id IN (1, 2);
SELECT count(DISTINCT day), count(*) FILTER (WHERE cents % 2) FROM sale WHERE customer BETWEEN 5 AND 90 OR id < 40;
SELECT count(*), count(a.what) FROM audit a FULL JOIN (SELECT DISTINCT substr(day, 1, 7) m FROM sale) ON m = what;
SELECT count(*) FROM sale a JOIN sale b ON a.cents = b.cents + 1 LEFT JOIN customer c ON c.id = b.id;
SELECT id FROM customer WHERE name LIKE 'name 1%' UNION SELECT customer FROM sale WHERE day GLOB '2021-0[12]-*'
  EXCEPT SELECT i FROM n WHERE i % 3 INTERSECT SELECT id FROM sale ORDER BY 1 LIMIT 8 OFFSET 2;
SELECT group_concat(what || '=' || times, ' ') FROM audit WHERE (what, times) > ('2021-06', 0);
EXPLAIN QUERY PLAN SELECT * FROM total WHERE id = 7;
SELECT upper('abc'), replace('banana', 'an', 'AN'), instr('hello', 'l'), trim('  x '), hex(zeroblob(2)), quote(x'00ff'),
  CAST('12abc' AS INT), coalesce(NULL, 2), CASE WHEN 1 > 2 THEN 'a' ELSE 'b' END, typeof(1e3), unicode('é'), char(228),
  strftime('%j %W %s', '2024-02-29 12:00'), julianday('2000-01-01'), datetime(0, 'unixepoch', 'start of month');
SELECT json_set('{"a":[1,2,{"b":null}]}', '$.a[2].b', json_array(1, 'x')), '{"k":5}' ->> 'k', json_patch('{}', '{"z":1}');
SELECT count(*), sum(atom) FROM json_tree((SELECT json_group_array(json_object('id', id, 'n', name)) FROM customer));

SAVEPOINT trial;
UPDATE sale SET amount = amount + c.id FROM customer c WHERE c.id = customer AND city = 'city3';
DELETE FROM customer WHERE id % 5 = 0;
SELECT count(*), round(sum(amount)) FROM sale;
ROLLBACK TO trial;
RELEASE trial;
REPLACE INTO customer VALUES (1, 'NAME 1EEF', 'moved') RETURNING *;
ALTER TABLE customer ADD COLUMN note BLOB;
ALTER TABLE customer RENAME COLUMN city TO town;
ALTER TABLE audit RENAME TO history;
ALTER TABLE customer DROP COLUMN note;

CREATE TABLE disk.page AS SELECT id, day, printf('%.*c', id % 50 * 120, 'x') AS filler FROM sale LIMIT 900;
CREATE INDEX disk.by_day ON page(day, length(filler));
BEGIN;
DELETE FROM page WHERE id % 2;
ROLLBACK;
DELETE FROM page WHERE id % 3 = 0;
PRAGMA disk.incremental_vacuum;
PRAGMA disk.journal_mode = WAL;
UPDATE page SET filler = substr(filler, 9) || id WHERE id < 400;
PRAGMA disk.wal_checkpoint(TRUNCATE);
SELECT count(*), sum(length(filler)) FROM (SELECT filler FROM page ORDER BY filler DESC, id);
VACUUM disk;
REINDEX;
PRAGMA integrity_check;
PRAGMA foreign_key_check;
SELECT name, type FROM pragma_table_info('sale');
DROP TABLE page;
DETACH disk;
DROP VIEW total;
DROP TABLE customer;
