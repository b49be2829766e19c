-- One round of the long workload: load, index, join, aggregate, sort, update and delete.
CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT, region INTEGER);
CREATE TABLE sale(id INTEGER PRIMARY KEY, customer INTEGER, amount INTEGER, note TEXT);

WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 1000)
INSERT INTO customer SELECT i, printf('customer %04d', i * 389 % 1009), i % 7 FROM n;
WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
INSERT INTO sale SELECT i, 1 + i * 7919 % 1000, i * 104729 % 9973, 'item ' || i * 31 % 4001 FROM n;
CREATE INDEX sale_by_customer ON sale(customer, amount);

SELECT region, count(*), sum(amount), max(note) FROM customer JOIN sale ON sale.customer = customer.id
  GROUP BY region ORDER BY region;
SELECT count(DISTINCT note) FROM sale WHERE note LIKE '%1%';
SELECT name, (SELECT sum(amount) FROM sale WHERE customer = c.id) AS spent FROM customer c
  ORDER BY spent DESC, name LIMIT 3;
UPDATE sale SET amount = amount + 1 WHERE id % 5 = 0;
DELETE FROM sale WHERE amount % 7 = 0;
SELECT count(*), sum(amount) FROM sale;
