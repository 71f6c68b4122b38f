# A database in use goes from the released 0.1.0 to this version, one stage at a time: new files,
# ALTER EXTENSION UPDATE, a restart.  Sessions with the old library stay connected meanwhile.
use strict;
use warnings;

use File::Basename qw(basename);
use File::Copy qw(copy);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use SurgeTest qw(prepare_database recovers follows await_sql worker_pid);
use Test::More;

plan skip_all => 'needs the released commit in git, through tools/test' unless $ENV{SURGE_RELEASED};

sub output_of
{
	my @command = @_;

	return (run_command(\@command))[0];
}

my $folder = PostgreSQL::Test::Utils::tempdir;
my $bindir = output_of('tools/stage', '--bare', "$folder/root");

# As a package manager does it: whoever has the old file open keeps it.
sub install
{
	my @files = @_;
	my ($libraries, $share) = map { output_of("$bindir/pg_config", $_) } qw(--pkglibdir --sharedir);

	for my $file (@files)
	{
		my $target = ($file =~ /\.so$/ ? $libraries : "$share/extension") . '/' . basename($file);

		die "could not install $file: $!" unless copy($file, "$target.new") && rename("$target.new", $target);
	}
	return;
}

mkdir "$folder/old" or die "could not make a folder: $!";
system_or_bail('tar', '-xf', $ENV{SURGE_RELEASED}, '-C', "$folder/old");
system_or_bail('make', '--silent', '--jobs=2', '-C', "$folder/old", 'PG_CONFIG=pg_config', 'COPT=-O0 -g0');
is(slurp_file('sql/surge--0.1.0.sql'), slurp_file("$folder/old/sql/surge--0.1.0.sql"), 'the released script is untouched');

my @old_files = map { "$folder/old/$_" } qw(surge.so surge.control sql/surge--0.1.0.sql);
my @new_files = (
	glob(output_of('pg_config', '--sharedir') . '/extension/surge{.control,--*.sql}'),
	output_of('pg_config', '--pkglibdir') . '/surge.so');
install(@old_files);

my $node = PostgreSQL::Test::Cluster->new('upgrade', install_path => "$bindir/..");
$node->init;
$node->append_conf('postgresql.conf', "log_statement = none\nmax_worker_processes = 16\nrestart_after_crash = off");
$node->start;
prepare_database($node, 'postgres');

sub sql
{
	my ($query, $database) = @_;

	return $node->safe_psql($database // 'postgres', "SET client_min_messages = warning; $query");
}

sub error_of
{
	my ($query, $database) = @_;

	return ($node->psql($database // 'postgres', $query))[2];
}

sql('CREATE DATABASE stepwise');
sql('CREATE EXTENSION surge', 'stepwise');

# What a user of 0.1.0 may have built.
sql(q{
	CREATE ROLE operator;
	CREATE ROLE stranger;
	CREATE ROLE keeper LOGIN;
	ALTER DATABASE postgres OWNER TO keeper;
	CREATE FUNCTION fare(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN $1;
	CREATE TABLE rides (ts timestamptz DEFAULT now(), x int DEFAULT 1, y int DEFAULT 1, weight int DEFAULT 1,
						kind text DEFAULT 'taxi', spare int);
	SELECT surge.watch('rides', '3', '1 day', ts => 'ts', x => 'x', y => 'y', weight => 'fare(weight)');
	SELECT surge.alert('rides', 10, hold => '0');
	INSERT INTO rides (x, weight) VALUES (50, 11)});
await_sql($node, 'SELECT count(*) = 1 FROM surge.bursts');
sql('DELETE FROM rides');
await_sql($node, 'SELECT ended_at IS NOT NULL FROM surge.bursts');
sql(q{
	INSERT INTO rides (weight) VALUES (12);
	CREATE TABLE kept AS SELECT surge.collect(ts, x, y, weight) AS points FROM rides;
	CREATE VIEW found AS SELECT f.* FROM kept, surge.find(points, '3', '1 day') AS f;
	CREATE VIEW replayed AS SELECT f.* FROM kept, surge.replay(points, size => '3', window_size => '1 day') AS f;
	CREATE VIEW shown AS SELECT name, size, weight, method FROM surge.monitors, surge.top(name) WHERE score > 0;
	CREATE VIEW raised AS SELECT id, monitor, started_at, ended_at IS NULL AS open, min_score
		FROM surge.bursts JOIN surge.alerts USING (monitor);
	CREATE FUNCTION start(t regclass) RETURNS void BEGIN ATOMIC
		SELECT surge.alert(surge.watch(t, '3', '1 day', x => 'x', y => 'y'), 1000);
	END;
	REVOKE EXECUTE ON FUNCTION surge.watch, surge.alert, surge.find, surge.replay FROM PUBLIC;
	GRANT EXECUTE ON FUNCTION surge.watch, surge.alert, surge.find, surge.replay TO operator;
	CREATE TABLE trips (LIKE rides INCLUDING DEFAULTS);
	ALTER TABLE trips OWNER TO operator});
await_sql($node, 'SELECT count(*) = 2 FROM surge.bursts');

my $describe = 'TABLE kept; TABLE found; TABLE replayed; TABLE shown; SELECT * FROM raised ORDER BY id';
my $original = sql($describe);
$node->command_ok([ 'pg_dump', '-f', "$folder/0.1.0.sql", 'postgres' ], 'a dump by 0.1.0');

my $old = $node->background_psql('postgres', on_error_stop => 0);
$old->query_safe('SET client_min_messages = warning');
is($old->query_safe("SELECT oracle.await('rides')"), 'live', 'a session has the old library');

sub old_error
{
	my ($query) = @_;

	$old->query($query);
	my $error = $old->{stderr};
	$old->{stderr} = '';
	return $error;
}

# Sessions of either library write and read, each seeing the other's rows.
my $total = 12;

sub check_both
{
	my ($stage) = @_;

	for my $write (sub { $old->query_safe($_[0]) }, \&sql, sub { $old->query_safe($_[0]) })
	{
		$write->('INSERT INTO rides (weight) VALUES (1), (2); DELETE FROM rides WHERE weight = 2');
		$total++;
		is($old->query_safe("SELECT oracle.verify('rides')"), "right, best $total", "$stage: an old session reads");
		is(sql("SELECT oracle.verify('rides')"), "right, best $total", "$stage: a new session reads");
	}
	is(sql("SELECT state <> 'table' OR reason IS NOT NULL FROM surge.monitors WHERE name = 'rides'"),
		't', "$stage: the state has a reason");
	is(sql($describe), $original, "$stage: what was stored is the same");
	is($old->query_safe($describe), $original, "$stage: also to an old session");
	return;
}

# Untyped parameters, as drivers send them, and the grants and functions from before.
sub check_old_calls
{
	my ($stage, $database) = @_;

	is( sql(q{
			SET ROLE operator;
			PREPARE watch AS SELECT surge.watch($1, $2, $3, x => $4, y => $5, k => $6);
			PREPARE alert AS SELECT surge.alert($1, $2);
			PREPARE find AS SELECT score FROM surge.find($1, $2, $3);
			PREPARE replay AS SELECT score FROM surge.replay($1, $2, $3);
			EXECUTE watch('trips', '3', '1 day', 'x', 'y', 5);
			EXECUTE alert('trips', 5);
			SELECT surge.unwatch('trips');
			SELECT start('trips');
			SELECT min_score FROM surge.alerts WHERE monitor = 'trips';
			SELECT surge.unwatch('trips')}, $database) =~ s/\n+/ /gr,
		'trips 1000 ',
		"$stage: calls written for 0.1.0 work");
	like(error_of("SET ROLE stranger; SELECT surge.watch('trips', '3', '1 day')", $database),
		qr/permission denied for function watch/, "$stage: a revoked function stays so");
	return;
}

my $old_worker = worker_pid($node);
$old->query_safe('BEGIN; INSERT INTO rides (weight) VALUES (3)');
install(@new_files);
sql('INSERT INTO rides (weight) VALUES (4)');
$old->query_safe('COMMIT');
$total += 7;
check_both('new files');
check_old_calls('new files');
await_sql($node,
	"SELECT count(*) = 1 AND min(pid) <> $old_worker FROM pg_stat_activity WHERE backend_type = 'surge worker'");
like(sql('SELECT state, reason FROM surge.monitors'), qr/^table\|.*restart the server/, 'new files: the reason says what to do');
sql('ALTER FUNCTION fare RENAME TO price');
is(sql('SELECT weight FROM shown'), 'public.price(weight)', 'new files: a rename is followed');
$old->query_safe('ALTER FUNCTION price RENAME TO fare');
like(error_of('DROP FUNCTION fare'), qr/depends on function fare/, 'new files: a drop is refused');
like(old_error('ALTER EXTENSION surge UPDATE'), qr/could not find function/, 'an old session cannot update');

# The update waits for pg_dump's lock, and nobody waits for the update.
my $dump = $node->background_psql('postgres');
my $update = $node->background_psql('postgres');
$dump->query_safe('BEGIN; LOCK surge.monitor_catalog IN ACCESS SHARE MODE');
like(error_of("SET lock_timeout = '100ms'; ALTER EXTENSION surge UPDATE"), qr/could not obtain lock|lock timeout/,
	'the update heeds lock_timeout');
$update->query_until(qr/started/, "\\echo started\nALTER EXTENSION surge UPDATE;\n");
await_sql($node, "SELECT count(*) > 0 FROM pg_stat_activity WHERE query LIKE 'ALTER EXT%' AND wait_event IS NOT NULL");
sql('CREATE FUNCTION invalidate() RETURNS int LANGUAGE sql RETURN 1');
check_both('update waiting');
$dump->quit;
is($update->query("SELECT extversion FROM pg_extension WHERE extname = 'surge'"), '0.2.0', 'the update ends');
$update->quit;
check_both('updated');
check_old_calls('updated');
is( old_error(q{
		CREATE TABLE brief (a int);
		CREATE VIEW briefer AS TABLE brief;
		CREATE FUNCTION brief() RETURNS int LANGUAGE sql RETURN 1;
		ALTER VIEW briefer RENAME a TO b;
		DROP FUNCTION brief;
		DROP TABLE brief CASCADE}),
	'', "updated: an old session's DDL passes the new event triggers");
like(error_of("SET ROLE stranger; SELECT surge.watch('trips', '3', '1 day', score => 'surprise')"),
	qr/permission denied for function watch/, 'updated: the same grants govern new options');

like(old_error("SELECT surge.watch('trips', '3', '1 day', x => 'x', y => 'y', per => 'kind')"),
	qr/could not find function/, 'an old session cannot give a new option');
for my $option ("score => 'surprise'", "entity => 'kind'", "per => 'kind'")
{
	my $top = $option =~ /^per/ ? 'top_per' : 'top';

	sql("TRUNCATE trips; SET ROLE operator; SELECT surge.watch('trips', '3', '1 day', x => 'x', y => 'y', $option)");
	$old->query_safe('INSERT INTO trips DEFAULT VALUES');
	like(old_error("SELECT * FROM surge.top('trips')"), qr/needs surge 0\.2\.0/, "$option: an old session refuses it");
	is(sql("SELECT current_count FROM surge.$top('trips')"), 1, "$option: yet its row counts");
	isnt(old_error('ALTER TABLE trips DROP spare CASCADE'), '', "$option: it cannot take it for broken");
	sql("SELECT surge.unwatch('trips')");
}
$old->query_safe("SELECT surge.watch('trips', '3', '1 day', x => 'x', y => 'y', weight => 'fare(weight)')");
is(sql("SELECT score_kind, score FROM surge.monitors, surge.top(name) WHERE name = 'trips'"),
	'burst|1', 'an old session still makes an old kind of monitor');
like(error_of('DROP FUNCTION fare'), qr/surge_trips on table trips depends/, 'which is protected');

# Alerts go on meanwhile, and obey new options: of two piles that rise together, neither is a burst.
sql("TRUNCATE trips; SELECT surge.alert('trips', 5, max_rise => 2)");
$old->query_safe('INSERT INTO trips (x, weight) VALUES (10, 20), (20, 20)');
sql("SELECT surge.watch('trips', '3', '1 day', 'witness', x => 'x', y => 'y', weight => 'weight');
	 SELECT surge.alert('witness', 5)");
await_sql($node, "SELECT count(*) = 2 FROM surge.bursts WHERE monitor = 'witness'");
$old->query_safe('INSERT INTO trips (x, weight) VALUES (30, 20)');
await_sql($node, "SELECT count(*) = 3 FROM surge.bursts WHERE monitor = 'witness'");
is(sql("SELECT count(*) FROM surge.bursts WHERE monitor = 'trips'"), 0, 'max_rise holds before the restart');
$old->query_safe("SELECT surge.unwatch('trips'), surge.unwatch('witness')");
$old->quit;

sub check_whole
{
	my ($stage, $database, $best) = @_;

	recovers($node, $best, "$stage: the monitor is live", $database);
	is(sql($describe, $database), $original, "$stage: what was stored is the same");
	check_old_calls($stage, $database);
	like(error_of('DROP FUNCTION fare', $database), qr/depends on function fare/, "$stage: a drop is refused");
	sql('INSERT INTO rides (x, weight) VALUES (90, 100)', $database);
	follows($node, 100, "$stage: the trigger feeds it", $database);
	await_sql($node, 'SELECT count(*) > 0 FROM surge.bursts WHERE peak_score = 100', $database);
	is(sql('SELECT string_agg(open::text, \' \' ORDER BY id) FROM raised', $database),
		'false true true', "$stage: the open burst goes on, and a new one starts");
	return;
}

sub restore
{
	my ($file, $database) = @_;

	sql("CREATE DATABASE $database");
	$node->command_ok([ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', "$folder/$file", $database ], "$file is restored");
	return;
}

$node->restart;
$node->command_ok([ 'pg_dump', '-f', "$folder/0.2.0.sql", 'postgres' ], 'a dump after the update');
$node->command_ok([ 'pg_dump', '-U', 'keeper', '-T', 'public.*', '-f', "$folder/keeper.sql", 'postgres' ],
	"the database's owner may dump surge's tables");
check_whole('restarted', 'postgres', $total);
restore('0.2.0.sql', 'later');
check_whole('restored', 'later', $total);
restore('0.1.0.sql', 'earlier');
check_whole('restored from 0.1.0', 'earlier', 12);

# pg_dump writes out an extension's members for pg_upgrade, with their comments and grants.
sub members
{
	my ($database) = @_;

	return $node->run_log([ 'pg_dump', '--binary-upgrade', '--schema-only', '-f', "$folder/members", $database ])
	  && join '', grep { !/^(--|\\|$)|binary_upgrade_|frozenxid|relminmxid|^WHERE oid|_stats\(/ } split /^/,
	  slurp_file("$folder/members");
}

sql('CREATE DATABASE fresh');
sql('CREATE EXTENSION surge', 'fresh');
sql('ALTER EXTENSION surge UPDATE', 'stepwise');
like(members('fresh'), qr/CREATE FUNCTION surge\.top_per/, 'the members can be listed');
is(members('stepwise'), members('fresh'), 'an updated extension is the same as a fresh one');

# The other order: a monitor goes live under the new library before an old session first writes.
$node->stop;
install(@old_files);
$node->start;
$old = $node->background_psql('postgres');
$old->query_safe("LOAD 'surge'");
install(@new_files);
recovers($node, 100, 'live beside an idle old session');
$old->query_safe('INSERT INTO rides (x, weight) VALUES (90, 1)');
is(sql("SELECT oracle.verify('rides')"), 'right, best 101', 'whose row then counts at once');
is($old->query_safe("SELECT oracle.verify('rides')"), 'right, best 101', 'for itself too');
$old->quit;

unlike(slurp_file($node->logfile), qr/terminated by signal|PANIC/, 'nothing crashed');

done_testing();
