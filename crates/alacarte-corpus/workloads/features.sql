-- Milliseconds over most of SQLite's front end and virtual machine. Every result has a fixed order.
PRAGMA foreign_keys = ON;
PRAGMA page_size = 1024;

CREATE TABLE team(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE COLLATE NOCASE);
CREATE TABLE player(
  id INTEGER PRIMARY KEY,
  team INTEGER REFERENCES team ON DELETE CASCADE,
  name TEXT,
  score REAL DEFAULT 0 CHECK (score >= 0),
  notes BLOB,
  grade INTEGER GENERATED ALWAYS AS (CAST(score / 25 AS INTEGER)));
CREATE TABLE tally(word TEXT PRIMARY KEY, count INTEGER) WITHOUT ROWID, STRICT;
CREATE INDEX player_by_team ON player(team, score DESC);
CREATE VIEW standing AS
  SELECT team.name, count(player.id) AS size, round(avg(score), 3) AS mean
  FROM team LEFT JOIN player ON player.team = team.id GROUP BY team.id;
CREATE TRIGGER count_departures AFTER DELETE ON player BEGIN
  INSERT INTO tally VALUES ('left', 1) ON CONFLICT DO UPDATE SET count = count + excluded.count;
END;

BEGIN;
INSERT INTO team(name) VALUES ('Amber'), ('Birch'), ('Cedar'), ('Dune'), ('Empty');
WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 120)
INSERT INTO player(team, name, score, notes)
  SELECT 1 + i % 4, printf('p%03d', i * 37 % 127), i * 7919 % 1000 / 10.0,
         CASE WHEN i % 40 = 0 THEN zeroblob(3000) END FROM n;
CREATE INDEX strong_by_name ON player(upper(name)) WHERE score > 50;
COMMIT;
ANALYZE;

-- Joins, subqueries, aggregates, compounds and windows.
SELECT * FROM standing ORDER BY mean DESC NULLS LAST;
SELECT grade, min(name), max(score), sum(id), count(DISTINCT team), count(*) FILTER (WHERE team = 2)
  FROM player GROUP BY grade HAVING count(*) > 2 ORDER BY 1;
SELECT a.name, b.name FROM player a JOIN player b ON a.id = b.id + 100 AND a.grade >= b.grade
  ORDER BY 1 LIMIT 4 OFFSET 1;
SELECT name, (SELECT max(score) FROM player WHERE team = t.id) FROM team t
  WHERE EXISTS (SELECT 1 FROM player WHERE team = t.id AND score BETWEEN 90 AND 100) ORDER BY id;
SELECT group_concat(id, ' ' ORDER BY id) FROM player
  WHERE id IN (3, 5, 8) OR team IN (SELECT id FROM team WHERE name LIKE 'b%') AND score > 85;
SELECT grade FROM player UNION SELECT id FROM team EXCEPT SELECT 2 INTERSECT SELECT id FROM player ORDER BY 1;
SELECT DISTINCT team.name, grade FROM (SELECT * FROM player WHERE id < 4) p FULL JOIN team ON p.team = team.id
  ORDER BY 1, 2;
SELECT id, rank() OVER w, lag(name) OVER w, sum(score) OVER (w ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)
  FROM player WHERE id <= 8 WINDOW w AS (PARTITION BY team % 2 ORDER BY score) ORDER BY id;

-- Scalar functions, dates and JSON.
SELECT 7 / 2, 7 % 3, 7.0 / 2, 1 << 40, ~5 & 12, 9223372036854775807 + 1, '12abc' + 1, 1 / 0, NULL IS NULL;
SELECT substr('compensation', 4, 3), replace('a-b-c', '-', '+'), trim('  x '), instr('landing', 'd'),
       hex('é'), length('é'), quote(x'00ff'), char(955), 'point' GLOB 'p[a-o]*t', coalesce(NULL, abs(-2)),
       typeof(1e3), format('%,d %8.3e %q', 1234567, 0.00123, 'it''s'), (1, 2) < (1, 3);
SELECT date('2024-02-29', '+1 year', 'start of month'), strftime('%j %H:%M', 1700000000, 'unixepoch'),
       julianday('2000-01-01 12:00');
SELECT json_set('{"a":[1,2.5,{"b":null}]}', '$.c', json_array('x', 2)), '{"k":[4,5]}' ->> '$.k[1]',
       json(jsonb('{a:1}')), (SELECT json_group_array(name ORDER BY id) FROM team);
SELECT fullkey, atom FROM json_tree('{"a":[1,{"b":true}]}') WHERE atom IS NOT NULL ORDER BY 1;

-- Each of these breaks a constraint.
INSERT INTO team(name) VALUES ('AMBER');
INSERT INTO player(team) VALUES (99);
UPDATE player SET score = score - 50;
INSERT INTO tally VALUES ('typed', 'text');

-- Changes, savepoints and schema edits.
SAVEPOINT trial;
DELETE FROM player WHERE id % 2;
SELECT * FROM tally;
ROLLBACK TO trial;
RELEASE trial;
UPDATE player SET score = score + team.id FROM team WHERE team.id = player.team AND team.name = 'cedar';
REPLACE INTO player(id, team, name) VALUES (7, 1, 'new') RETURNING id, grade;
DELETE FROM team WHERE name = 'Dune';
ALTER TABLE team ADD COLUMN city TEXT DEFAULT 'Rome';
ALTER TABLE tally RENAME COLUMN word TO event;
DROP INDEX strong_by_name;
VACUUM;
SELECT * FROM standing NATURAL JOIN team, tally ORDER BY id;
SELECT name, type FROM pragma_table_info('team') ORDER BY cid;
PRAGMA integrity_check;
