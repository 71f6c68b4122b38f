-- surge.map, judged by what can be read back out of the SVG.
SET timezone = 'UTC';

CREATE FUNCTION words(svg text) RETURNS text
RETURN (SELECT string_agg(m[1], ' | ') FROM regexp_matches(svg, '<text[^>]*>([^<]+)<', 'g') m);

-- The legend: each kind of row, and how many there are.
CREATE FUNCTION legend(svg text) RETURNS text
RETURN (SELECT string_agg(m[1] || ': ' || m[2], '; ')
        FROM regexp_matches(svg, '>([^<>]+)</text>\n<text[^>]*>([0-9,]+) rows?<', 'g') m);

CREATE FUNCTION boxes(svg text) RETURNS TABLE (x float8, y float8, width float8, height float8)
BEGIN ATOMIC
    SELECT m[1]::float8, m[2]::float8, m[3]::float8, m[4]::float8
    FROM regexp_matches(svg, 'class="region" x="(\S+)" y="(\S+)" width="(\S+)" height="([0-9.]+)"', 'g') m;
END;

CREATE FUNCTION labels(svg text) RETURNS SETOF box
BEGIN ATOMIC
    SELECT box(point(0, 0), point(m[3]::int, m[4]::int)) + point(m[1]::int, m[2]::int)
    FROM regexp_matches(svg, 'translate\((\d+) (\d+)\)"><rect class="label" width="(\d+)" height="(\d+)"', 'g') m;
END;

CREATE FUNCTION dots(svg text, layer text) RETURNS int
RETURN regexp_count(split_part(split_part(svg, '<g class="' || layer, 2), '</g>', 1), 'h0');

CREATE FUNCTION picture(points surge.points, size text, window_size interval, k int = 10) RETURNS text
RETURN surge.map(points, ARRAY(SELECT surge.find(points, size, window_size, k)));

-- Two hours in a town at 60 degrees north, the same town on the antimeridian, and on a plane.
CREATE TABLE town AS
SELECT timestamptz '2024-01-01 10:00' + i * interval '2 s' AS ts,
    0.06 * sin(i) * sin(i * 0.37) AS dx, 0.03 * cos(i * 1.7) * sin(i * 0.11) AS dy
FROM generate_series(1, 3600) i;
CREATE TABLE maps AS
SELECT 'north' AS name, picture(surge.collect(ts, 25 + dx, 60 + dy), '500 m', '1 hour') AS svg FROM town
UNION ALL
SELECT 'antimeridian', picture(surge.collect(ts, dx - 180 * sign(dx), 60 + dy), '500 m', '1 hour') FROM town
UNION ALL
SELECT 'plane', picture(surge.collect(ts, dx * 55800, dy * 111400), '500', '1 hour') FROM town
UNION ALL
SELECT 'strays', picture(surge.collect(ts, 25 + dx, 60 + dy), '500 m', '1 hour')
FROM (TABLE town UNION ALL VALUES (timestamptz '2024-01-01 11:30', -99, -20), ('2024-01-01 10:30', 120, -90)) t;

-- Square boxes are drawn square, and measure 500 by the scale bar.
SELECT name, count(*) AS boxes, bool_and(abs(width / height - 1) < 0.01) AS square,
    bar[2] || ' ' || bar[3] AS bar,
    round(avg(width) / bar[1]::float8 * bar[2]::int * CASE bar[3] WHEN 'km' THEN 100 ELSE 0.1 END) * 10 AS side
FROM maps, boxes(svg),
    regexp_match(svg, 'class="scale" d="[^"]*h-([0-9.]+)v[^>]*><text[^>]*>(\d+) (\w+)') bar
GROUP BY name, bar ORDER BY name;

SELECT name, legend(svg), dots(svg, 'current') > 1500 AND dots(svg, 'past') > 1500 AS drawn,
    substring(svg, '\d+ rows lie off the map') AS note
FROM maps ORDER BY name;

-- Every box has a label, and no two touch, even when the boxes are crowded into a few pixels.
INSERT INTO maps SELECT 'crowded', picture(surge.collect(ts, dx, dy), '0.0002', '1 hour', 20) FROM town;
SELECT name, (SELECT count(*) FROM labels(svg)) AS labels,
    (SELECT count(*) FROM labels(svg) WITH ORDINALITY a (box, i), labels(svg) WITH ORDINALITY b (box, i)
     WHERE a.i < b.i AND a.box && b.box) AS collisions
FROM maps ORDER BY name;

-- The window is worked out from the regions.  Rows after their time are left out.
SELECT surge.collect(ts, 25 + dx, 60 + dy) AS points FROM town \gset
SELECT window_size::text, legend(surge.map(:'points',
    ARRAY(SELECT surge.find(:'points', '1 km', window_size::interval, at => '2024-01-01 11:30'))))
FROM unnest('{5 min, 17 min, 1 hour}'::text[]) window_size;
-- Regions of several moments are numbered in their order.
SELECT legend(svg), ARRAY(SELECT m[1] FROM regexp_matches(svg, '<title>(\d+):', 'g') m ORDER BY 1) AS numbers
FROM surge.map(:'points', ARRAY(SELECT surge.replay(:'points', '2 km', '10 min', '30 min', '2024-01-01 10:30'))) svg;
-- Regions that these rows do not explain claim nothing about time.
SELECT legend(surge.map(:'points', ARRAY(
    SELECT surge.find((SELECT surge.collect(ts, 25 + dx, 60 + dy, 2) FROM town), '1 km', '1 hour'))));

-- Little or nothing to draw.
\pset format unaligned
\pset tuples_only on
SELECT words(surge.map(NULL, NULL));
SELECT words(surge.map((SELECT surge.collect('2024-01-01', 5, 7)), '{NULL}'));
SELECT words(picture((SELECT surge.collect('2024-01-01', 180, -16.5)), '1 km', '1 hour'));
SELECT size, picture(surge.collect('2024-01-01', x, y), size, '1 hour') ~ '\m(nan|inf|NaN|Infinity)\M' AS bad_numbers
FROM (VALUES (1e9, -1e9, '1e-9'), (0, 0, '1e9'), (10, 90, '1 km'), (-180, -90, '360 x 180 deg')) v (x, y, size)
GROUP BY size ORDER BY size COLLATE "C";

-- Regions of several sizes are each given theirs.
SELECT size, ARRAY(SELECT (regexp_matches(surge.map(points, ARRAY(SELECT surge.find(points, size, '1 hour', score => 'surprise'))),
    '>([^<>]+) at [0-9]', 'g'))[1])
FROM (SELECT surge.collect('2024-01-01', x, 60) AS points FROM unnest('{10, 10.03, 10.03, 10.2}'::float8[]) x) p,
    unnest('{250 m to 2 km, 500 x 250 to 4000 x 2000 m, 0.01 to 0.04, 2 km}'::text[]) size;

-- A monitor knows its windows.  Rows between them are not drawn, and its name stays text.
SELECT surge.watch('town', '0.01', '20 min', name => E'<a href="x">&\x01', ts => 'ts', x => 'dx', y => 'dy',
    past_window_size => '30 min', past_offset => '1 hour', k => 3, clock => 'event') AS name \gset
SELECT legend(svg), (SELECT count(*) FROM boxes(svg)), substring(svg, '<title>(.*?)</title>'), svg ~ '<a '
FROM surge.map(:'name') svg;
TRUNCATE town;
SELECT legend(svg), svg ~ 'No rows' FROM surge.map(:'name') svg;
SELECT surge.unwatch(:'name');

-- The worst case for size: a million rows that fill the frame, and the most regions.
SELECT octet_length(svg) < 1000000 AS small, legend(svg), (SELECT count(*) FROM boxes(svg))
FROM (SELECT surge.collect(timestamptz '2024-01-01' + (i & 1) * interval '1 hour',
          (hashint4(i) & 65535) * 1.2, hashint4(-i) & 65535) AS points
      FROM generate_series(1, 1000000) i) p,
    surge.map(points, ARRAY(SELECT surge.find(points, '500', '1 hour', 1000, method => 'grid'))) svg;

SELECT surge.map(:'points', array_agg(r)) FROM surge.find(:'points', '1 km', '1 hour', 1) r, generate_series(1, 1001);
SELECT surge.map(:'points', ARRAY(SELECT surge.find(:'points', size, '1 hour', 1) FROM unnest('{1 km, 1}'::text[]) size));

DROP FUNCTION words, legend, boxes, labels, dots, picture;
DROP TABLE town, maps;
