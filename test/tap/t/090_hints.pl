# surge.watch asks, or warns, where it would misread a table.  Each hint is followed just as it is
# written, and has to give the right answer.
use strict;
use warnings;

use SurgeTest qw(start_node);
use Test::More;

my $node = start_node('hints', "timezone = 'UTC'", "datestyle = 'ISO'");

# Forty scattered rows, a day apart, and then twelve in one place.  Column t ends at a known moment,
# and column recent just before now.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE t ();
	CREATE VIEW truth AS
	SELECT i, timestamptz '2023-03-25 18:21+00' - age AS t, date_trunc('minute', now()) - age AS recent,
		   round(-73.99 + spread, 5) AS lon, round(40.75 + spread / 2, 5) AS lat
	FROM generate_series(0, 51) AS i,
		 LATERAL (SELECT CASE WHEN i < 12 THEN i * interval '1 minute' ELSE i * interval '25:07' END AS age,
						 CASE WHEN i < 12 THEN 0 ELSE i / 50.0 END AS spread) AS s});

my $history = q{'15 minutes', clock => 'event'};
my $live = q{'15 minutes'};
my $crowd = '12 at -73.99 40.75';
my $then = "$crowd, 2023-03-25 18:21:00";
my $argument = qr/\w+ => '(?:[^']|'')*'/;

# Returns the messages and the answer.  Nothing is kept.
sub watch
{
	my ($columns, $arguments, $zone) = @_;
	my $source = $columns =~ /\bFROM truth\b/ ? '' : 'FROM truth';

	my (undef, $answer, $messages) = $node->psql(
		'postgres', qq{
		DROP TABLE t;
		CREATE TABLE t AS SELECT $columns $source;
		SET TimeZone = '@{[ $zone // 'UTC' ]}';
		BEGIN;
		SELECT FROM surge.watch('t', '100 m', $arguments);
		SELECT format('%s at %s %s', score, round((west + east)::numeric / 2, 2), round((south + north)::numeric / 2, 2))
			   || CASE WHEN as_of < '2024-01-01' THEN ', ' || (as_of AT TIME ZONE 'UTC') ELSE '' END
		FROM surge.top('t', 1)});
	return ($messages =~ s/^psql:\S+ //gmr, $answer);
}

# The first arguments in the hint below the message take the place of those of the same kind.
sub follow
{
	my ($name, $columns, $arguments, $message, $expected, $zone) = @_;
	my ($messages) = watch($columns, $arguments, $zone);
	my ($offer) = $messages =~ /$message.*?^HINT: [^\n]*?($argument(?:, $argument)*)/ms;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return fail($name) || diag $messages unless defined $offer;
	my $replaced = $offer =~ /^(x|location) / ? 'x|y|location' : $offer =~ s/ .*//sr;
	$arguments =~ s/, (?=(?:$replaced) )$argument//g;
	$arguments =~ s/^'[^']*', // if $replaced eq 'window_size';

	($messages, my $answer) = watch($columns, "$arguments, $offer", $zone);
	return is($answer . ($messages =~ /$message/ ? ', and the same message' : ''), $expected, $name)
	  || diag "$offer\n$messages";
}

sub says
{
	my ($name, $columns, $arguments, $message, $zone) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return like((watch($columns, $arguments, $zone))[0], $message, $name);
}

# The right answer, with no word but what was chosen.
sub quietly
{
	my ($name, $columns, $arguments, $expected, $zone) = @_;
	my ($messages, $answer) = watch($columns, $arguments, $zone);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$messages =~ s/^(NOTICE:  monitor "t" uses|NOTICE: .* has no time zone.*\nHINT:).*\n?//gm;
	return is($messages . $answer, $expected, $name);
}

my $asks = qr/ERROR:  could not choose/;
my $epoch = 'extract(epoch FROM t)';

# Times in numbers and in text.
my %forms = (
	seconds => "${epoch}::int",
	milliseconds => "($epoch * 1e3)::int8",
	microseconds => "($epoch * 1e6)::float8",
	nanoseconds => "($epoch * 1e9)::int8",
	'an epoch in text' => "($epoch * 1e3)::int8::varchar",
	digits => q{to_char(t, 'YYYYMMDDHH24MISS')::int8},
	'no seconds' => q{to_char(t, 'YYYY/MM/DD HH24:MI')},
	Z => q{to_char(t, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')},
	offsets => q{CASE i % 3 WHEN 0 THEN to_char(t + '5:30', 'YYYY-MM-DD"T"HH24:MI:SS+0530')
							WHEN 1 THEN to_char(t - interval '4:00', 'YYYY-MM-DD HH24:MI -04:00') ELSE t::text END},
	'twelve hours' => q{to_char(t, 'YYYY-MM-DD HH12:MI:SS AM')},
	'the day first' => q{to_char(t, 'DD.MM.YYYY HH24:MI')},
	'the month first' => q{to_char(t, 'FMMM/FMDD/YYYY HH12:MI:SS AM')},
	'a named zone' => q{to_char(t AT TIME ZONE 'America/Port-au-Prince', 'YYYY-MM-DD HH24:MI:SS "America/Port-au-Prince"')});
follow($_, "$forms{$_} AS time, lon, lat", $history, $asks, $then) for sort keys %forms;
follow('a fraction', q{to_char(t, 'YYYY-MM-DD HH24:MI:SS.25') AS time, lon, lat}, $history, $asks, "$then.25");
says('text that no hint can read', q{to_char(t, 'MM/DD/YY HH:MI AM') AS time, lon, lat}, $history, qr/HINT: .* Convert/);
says('no row tells the day from the month', q{'03/04/2023' AS time, lon, lat}, $history, qr/HINT: .* Convert/);
follow('a date with its year last', q{to_char(t, 'MM/DD/YYYY') AS date, to_char(t, 'HH24:MI') AS time, lon, lat},
	$history, $asks, $then);
follow('parts', q{to_char(t, 'DD') AS jour, to_char(t, 'MM') AS mois, 2023 AS an, to_char(t, 'HH24:MI') AS hrmn, lon, lat},
	$history, $asks, $then);
follow('parts down to the minute',
	join(', ', map { "extract($_ FROM t)::int AS $_" } qw(year month day hour minute)) . ', lon, lat',
	$history, $asks, $then);

# Parts with a prefix, and names that give the zone.
follow('parts down to the second',
	join(', ', map { "extract($_ FROM t + '7 s')::int AS i$_" } qw(year month day))
	  . q{, to_char(t, 'HH24') AS hour, to_char(t, 'MI') AS minute, 7 AS second, lon, lat},
	$history, $asks, $then =~ s/00$/07/r);
follow('UTC in text', q{to_char(t, 'YYYY-MM-DD HH24:MI') AS time_utc, lon, lat}, $history, $asks, $then, 'Asia/Tokyo');
follow('UTC in a timestamp', 't::timestamp AS time_utc, lon, lat', $history, qr/in another zone/, $then, 'Asia/Tokyo');
quietly('which a session in UTC reads right', 't::timestamp AS time_utc, lon, lat', $history, $then);
follow('a zone for each row', q{t AT TIME ZONE 'Asia/Tokyo' AS local_time, 'Asia/Tokyo' AS tz, lon, lat},
	$history, qr/in another zone/, $then);
quietly("a user's zone", q{t::timestamp AS created_at, 'Asia/Tokyo' AS tz, lon, lat}, $history, $then);

# Rivals.
follow('an epoch beside the time of storing', "now() AS created_at, ${epoch}::int AS timestamp, lon, lat", $history, $asks, $then);
follow('and beside two', "now() AS created_at, now() AS updated_at, ${epoch}::int AS timestamp, lon, lat", $history, $asks, $then);
follow('the time of a load, by its values', qq{now() AS timestamp, $forms{Z} AS event_time, lon, lat}, $history, $asks, $then);
follow('parts beside the time of storing',
	join(', ', map { "extract($_ FROM t)::int AS $_" } qw(year month day hour minute)) . ', now() AS created_at, lon, lat',
	$history, $asks, $then);
follow('a date that repeats a time is not offered', 't::date AS day, t AS created_at, lon, lat', $history, $asks, $then);
follow('an empty rival is not offered', 'NULL::timestamptz AS event_time, t AS created_at, lon, lat', $history, $asks, $then);
follow("an older $_ in one load", "now() AS created_at, ${epoch}::int AS $_, lon, lat", $history, $asks, $then)
  for 'pickup_time', 'posted';
follow('a doubtful rival gives a notice', "recent AS created_at, ${epoch}::int AS pickup_time, lon, lat",
	$history, qr/NOTICE: .* may not be the time/, $then);
quietly('a rival that agrees', "t AS created_at, ${epoch}::int - 2 AS timestamp, lon, lat", $history, $then);
quietly('other times are no rivals', "t AS created_at, 1900000000 AS expires_at, 19800101 AS birth_date, 1500000000 AS login_time, 35 AS wait_time, lon, lat",
	$history, $then);
quietly('nor is the time of storing', 't AS seen, 1700000000 AS created, lon, lat', $history, $then);
follow('a rival behind one that agrees',
	"now() AS created_at, extract(epoch FROM now())::int AS ts, ${epoch}::int AS event_time, lon, lat", $history, $asks, $then);
follow('a rival that is days older', "t + '9 days' AS created_at, ${epoch}::int AS timestamp, lon, lat", $history, $asks, $then);
quietly("a copy of the time, cut to its $_",
	"t AS created_at, extract(epoch FROM date_trunc('$_', t))::int AS dt, lon, lat", $history, $then)
  for 'day', 'month';
my $doubts = qr/\ANOTICE: .* may not be the time/;
says('a booking for later is not refused', "t AS created_at, ${epoch}::int + 3000000 AS event_time, lon, lat", $history, $doubts);
says('nor a copy in local time', "t AS created_at, ${epoch}::int - 7 * 3600 AS local_time, lon, lat", $history, $doubts);
says('nor a few rows at midnight', "date_trunc('day', t) AS ts, time '09:00' AS opens, lon, lat FROM truth WHERE i < 3",
	$history, $doubts);
says('an empty table is not refused', "t AS created_at, 0 AS timestamp, lon, lat FROM truth WHERE false",
	$live, qr/\ANOTICE: .* may not be the time.*\n.*\nHINT: .*to_timestamp\("timestamp"\)/);

# A day and a time of day.
my %clocks = (
	text => q{to_char(t, 'HH24:MI:SS') AS time},
	hhmm => q{to_char(t, 'HH24MI')::int AS time},
	'twelve hours' => q{to_char(t, 'FMHH12:MI PM') AS time},
	'minutes since midnight' => '(extract(epoch FROM t::time) / 60)::int AS time',
	'seconds since midnight' => 'extract(epoch FROM t::time)::int AS time',
	'AM or PM apart' => q{to_char(t, 'HH12:MI') AS tm, to_char(t, 'AM') AS am_pm},
	'a PM that only repeats' => q{to_char(t, 'HH24:MI') AS time, to_char(t, 'AM') AS ampm},
	'parts named alike' => q{to_char(t, 'HH24') AS occ_hour, to_char(t, 'MI') AS occ_minute},
	'a start and an end' => q{time '00:05' AS duration, t::time + '1 hour' AS end_time, t::time AS start_time},
	epoch => "${epoch}::int AS timestamp");
follow("a date and $_", "t::date AS date, $clocks{$_}, lon, lat", $history, $asks, $then) for sort keys %clocks;
follow('midnights', "date_trunc('day', t) AS date, t::time AS time, lon, lat", $history, $asks, $then);
my $local = q{to_char(t AT TIME ZONE 'Asia/Karachi', 'HH24MI')::int AS time, lon, lat};
follow("local midnights, read in $_", "date_trunc('day', t, 'Asia/Karachi') AS date, $local", $history, $asks, $then, $_)
  for 'UTC', 'Asia/Karachi';
follow('each clock goes with its date',
	q{t::date + 3 AS date_rptd, t::date AS date_occ, '0900' AS time_rptd, to_char(t, 'HH24MI') AS time_occ, lon, lat},
	$history, $asks, $then);
says('a window of days is not refused', "t::date AS date, $clocks{text}, lon, lat",
	q{'1 day', clock => 'event'}, qr/\ANOTICE: .*\nDETAIL: .* holds times of day/);

# Times that the windows do not fit.
follow('whole days', 't::date AS day, lon, lat', $history, qr/whole days/, "$crowd, 2023-03-25 00:00:00");
follow('midnights of another zone', "date_trunc('day', t, 'America/Toronto') AS at, lon, lat",
	q{'36 hours', clock => 'event'}, qr/whole days/, "$crowd, 2023-03-25 04:00:00");
follow('whole hours', "date_trunc('hour', t) AS at, lon, lat", $history, qr/steps of 01:00/, "$crowd, 2023-03-25 18:00:00");
follow('whole months', "date_trunc('month', t) AS at, lon, lat", $history, qr/whole months/, "$crowd, 2023-03-01 00:00:00");
follow('unset clocks', "CASE WHEN i > 45 THEN to_timestamp(i) ELSE t END AS at, lon, lat", $history, qr/1970/, $then);

# Times that lie wrongly to the clock.
follow("a wrong unit in $_", "($epoch * 1e3)::int8 AS ms, ($epoch * 1e6)::int8 AS us, ${epoch}::int AS s, lon, lat",
	"$history, ts => 'to_timestamp($_)'", qr/misreads/, $then)
  for 'ms', 'us', 's / 1000';
for my $zone ('America/Los_Angeles', 'Asia/Tokyo')
{
	follow("UTC, read in $zone", q{recent AT TIME ZONE 'UTC' AS at, lon, lat}, $live, qr/look like UTC/, $crowd, $zone);
	quietly("local times, read in $zone", "recent AT TIME ZONE '$zone' AS at, lon, lat", $live, $crowd, $zone);
	says("local times of $zone, read in UTC", "recent AT TIME ZONE '$zone' AS at, lon, lat FROM truth WHERE i < 20",
		$live, qr/HINT:  If they are the local times of another zone than UTC/);
}
follow('UTC in a large table',
	q{recent AT TIME ZONE 'UTC' AS at, lon, lat FROM truth, generate_series(1, CASE WHEN i < 12 THEN 1 ELSE 999 END) ORDER BY 1},
	$live, qr/look like UTC/, $crowd, 'Asia/Tokyo');
says('hours ahead', q{recent + '3 hours' AS at, lon, lat FROM truth WHERE i < 12}, $live, qr/every row .* in the future/);
says('hours behind, with a long past',
	q{recent - interval '3 hours' AS at, lon, lat FROM truth, generate_series(1, 2)},
	"$live, past_offset => '7 days'", qr/older than the current window/);
says('hours ahead, after a long history', q{recent + '3 hours' AS at, lon, lat}, $live, qr/many rows .* in the future/);
quietly('one row ahead', q{CASE i WHEN 51 THEN now() + '1 year' ELSE recent END AS at, lon, lat}, $live, $crowd);

# A place in one column is read where its order can be told.
my %places = (
	WKT => q{format('POINT (%s %s)', lon, lat) AS the_geom},
	EWKT => q{format('SRID=4326;Point Z(%s %s 7)', lon, lat)::varchar AS g},
	GeoJSON => q{jsonb_build_object('type', 'Point', 'coordinates', ARRAY[lon, lat]) AS g},
	JSON => q{json_build_object('lat', lat, 'lng', lon::text) AS payload},
	'a pair with a name' => q{format('(%s, %s)', lat, lon) AS "LatLong"},
	'an array' => 'ARRAY[lon, lat] AS lon_lat');
quietly($_, "t, $places{$_}, '1, 2' AS sizes", $history, $then) for sort keys %places;
quietly('a pair that its values order', q{t, format('%s %s', lat, lon - 40) AS location}, $history, $then =~ s/-73/-113/r);
follow('a pair that nothing orders', q{t, format('%s,%s', lat, lon) AS location}, $history, $asks, $then);
follow('WKT whose name says otherwise', q{t, format('POINT(%s %s)', lat, lon) AS lat_lng}, $history, $asks, $then);
quietly('unless its values tell', q{t, format('POINT(%s %s)', lon - 40, lat) AS lat_lng}, $history, $then =~ s/-73/-113/r);
follow('GeoJSON whose name says otherwise', q{t, json_build_object('coordinates', ARRAY[lat, lon]) AS latlng},
	$history, $asks, $then);
follow('a second pair, in no known order', q{t, format('%s,%s', lat, lon) AS latlng, '1.5,2.5' AS end_location},
	$history, $asks, $then);
my $trip = q{t, jsonb_build_object('a', '{"lat": 1, "lng": 2}'::json, 'b', json_build_object('lat', lat, 'lng', lon)) AS trip};
says('two places in one document', $trip, $history, qr/$asks.*\n.*several places.*\n.*location => 'trip::jsonb -> /);
follow('and one of them named', $trip, "$history, location => 'trip::jsonb -> ''b'''", qr/ERROR: .* which is not a/, $then);
follow('letters for signs', q{t, -lon || 'W' AS lon, lat || 'N' AS lat}, $history, $asks, $then);
follow('decimal commas', q{t, replace(lon::text, '.', ',') AS lon, replace(lat::text, '.', ',') AS lat}, $history, $asks, $then);
follow('an empty place is not offered', 't, NULL::point AS spot, lon, lat', $history, $asks, $then);

my $mismatch = qr/ERROR: .* which is not a/;
follow('text named as the location', "t, $places{WKT}", "$history, location => 'the_geom'", $mismatch, $then);
follow('an expression named as the time', "jsonb_build_object('at', t) AS doc, lon, lat",
	"$history, ts => 'doc->>''at'''", $mismatch, $then);

# Places that are misread.
follow('a point named latlng', 't, point(lat, lon) AS latlng', $history, qr/latitude comes first/, $then);
quietly('unless its values refute that', 't, point(lon - 40, lat) AS latlng', $history, $then =~ s/-73/-113/r);
follow('a point made the wrong way round', 't, point(lat, lon) AS spot, lon, lat',
	"$history, location => 'spot'", qr/takes lat for/, $then);
follow("degrees times 1e$_", "t, (lon * 1e$_)::int AS lon, (lat * 1e$_)::int AS lat", $history, qr/out of range/, $then)
  for 2, 3, 5 .. 7;
follow('a point of such', 't, point(round(lon * 1e7), round(lat * 1e7)) AS spot', $history, qr/out of range/, $then);
follow('a scale in the name', 't, (lon * 1e6)::int AS "lngE7", (lat * 1e6)::int AS "latE7" FROM truth WHERE i < 12',
	$history, qr/out of range/, $then =~ s/-73.99 40.75/-7.40 4.08/r);
follow('semicircles', 't, (lon * 2 ^ 31 / 180)::int AS position_long, (lat * 2 ^ 31 / 180)::int AS position_lat',
	$history, qr/out of range/, $then);
follow('radians', 't, radians(lon) AS lon_rad, radians(lat) AS lat_rad', $history, qr/takes radians/, $then);
follow('degrees and minutes', 't, trunc(lon) * 100 + lon % 1 * 60 AS lon, trunc(lat) * 100 + lat % 1 * 60 AS lat',
	$history, qr/out of range/, $then);
follow('a point named yx', 't, point(lat, lon) AS yx', $history, qr/latitude comes first/, $then);
follow('hemispheres apart', q{t, -lon AS lon, 'W' AS lon_ref, lat, 'N' AS lat_ref}, $history, qr/wrong hemisphere/, $then);
quietly('unless they agree', q{t, lon, 'W' AS lon_ref, lat, 'S' AS wind}, $history, $then);
follow('geocentric axes', q{t, n * cosd(lat) * cosd(lon) AS x, n * cosd(lat) * sind(lon) AS y, n * (1 - e2) * sind(lat) AS z
	FROM truth, float8(0.00669438) AS e2, float8(6378137 / sqrt(1 - e2 * sind(lat) ^ 2)) AS n}, $history, qr/out of range/, $then);
says('metres are not taken for such', 't, (583000 + i)::int AS x, (6340000 + i)::int AS y, 12 AS z', $history, qr/HINT: .* no unit/);

# Nothing counts.
my $nothing = qr/NOTICE:  no (?:recent )?row .* counts/;
follow('no place', 't, NULL::float8 AS lon, NULL::float8 AS lat, point(lon, lat) AS spot',
	"$history, x => 'lon', y => 'lat'", $nothing, $then);
follow('no time', 't, NULL::date AS closed, lon, lat', "$history, ts => 'closed'", $nothing, $then);
follow('no weight', 't, lon, lat, NULL::int AS n', "$history, weight => 'n'", $nothing, $then);
follow('a swapped area', 't, lon, lat', "$history, area => '(40,-75),(42,-72)'", $nothing, $then);
says('another area', 't, lon, lat', "$history, area => '(0,0),(1,1)'", qr/area leaves out 52 of 52/);
says('a filter', 't, lon, lat', "$history, filter => 'lon > 0'", qr/filter leaves out every one/);
says('no keys', q{t, lon, lat, '{}'::text[] AS tags}, "$history, per => 'tags'", qr/array of keys is empty/);
says('no fix', 't, 0 AS lon, 0 AS lat', $history, qr/zero_zero in 52 of 52/);
says('a column that is no longer filled in', 'recent, nullif(lon, -73.99) AS lon, lat FROM truth, generate_series(1, 2)',
	$live, qr/no recent row .*\n.* NULL in 24 of 24/);

{
	my (undef, undef, $messages) = $node->psql('postgres',
		"BEGIN; CREATE TABLE child () INHERITS (t); SELECT surge.watch('t', '100 m', '1 hour')");

	like($messages, qr/cannot go live.*\n.*"child" is an inheritance child/, 'a child that fires no trigger');
}

# A role that may not read the rows learns nothing of them.
$node->safe_psql(
	'postgres', qq{
	CREATE ROLE blind;
	DROP TABLE t;
	CREATE TABLE t AS SELECT now() AS created_at, ${epoch}::int AS pickup_time, lon * 1e7 AS lon, lat * 1e7 AS lat FROM truth;
	ALTER TABLE t OWNER TO blind});
for my $denial ('REVOKE SELECT ON t FROM blind', 'ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY')
{
	my (undef, undef, $messages) =
	  $node->psql('postgres', "BEGIN; $denial; SET ROLE blind; SELECT surge.watch('t', '100 m', '1 hour')");

	like($messages, qr/\A[^\n]*NOTICE:  monitor "t" uses [^\n]*\z/, "no advice after $denial");
}

done_testing();
