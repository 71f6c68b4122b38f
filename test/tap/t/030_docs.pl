# The manual's SQL examples run, its links lead somewhere, and every SQL object has a comment.
#
# A page's examples run from top to bottom in a database of their own.  One that follows a line
# such as "<!-- on east, west -->" runs on those servers instead; where there are two, the second
# has its own name put in the place of the first's.
use strict;
use warnings;

use File::Basename qw(dirname);
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node await_sql);
use Test::More;

my @pages = ('README.md', glob 'docs/*.md');
my %servers = map { $_ => start_node($_, 'wal_level = logical', 'max_wal_senders = 4', 'max_worker_processes = 12') }
  qw(central east west);
my $central = $servers{central};
my $has_postgis =
  $central->safe_psql('postgres', "SELECT count(*) FROM pg_available_extensions WHERE name = 'postgis'");

# Returns what the script printed.
sub run_example
{
	my ($server, $database, $sql, $name) = @_;
	my ($status, $output, $messages) = $server->psql($database, $sql);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	ok($status == 0 && $messages !~ /WARNING/, $name) or diag $messages;
	return $output;
}

# No example may reach for a host by name.
sub with_real_addresses
{
	my ($sql) = @_;

	$sql =~ s/host=(\w+) dbname=app/$servers{$1}->connstr . ' dbname=postgres'/ge;
	$sql =~ s/host '(\w+)', dbname 'app'/
		sprintf "host '%s', port '%d', dbname 'postgres'", $servers{$1}->host, $servers{$1}->port/ge;
	die "an example names a server that the test does not have: $sql" if $sql =~ /host[= ]'?\w/;
	return $sql;
}

my %output;
for my $page (@pages)
{
	my $text = slurp_file($page);
	my $script = '';

	while ($text =~ /^(?:<!-- on ([\w, ]+) -->\n)?```sql\n(.*?)^```$/msg)
	{
		my ($where, $sql) = ($1, $2);
		my @names = split /, /, $where // '';

		$script .= $sql unless @names;
		$output{$page} .= run_example($servers{$_}, 'postgres',
			with_real_addresses(@names > 1 ? $sql =~ s/$names[0]/$_/gr : $sql), "$page, on $_") . "\n"
		  for @names;
	}
	next if $script eq '';

  SKIP:
	{
		skip "$page needs PostGIS", 1 if $script =~ /EXTENSION[^;]* postgis/ && !$has_postgis;
		$central->safe_psql('postgres', 'CREATE DATABASE page');
		$central->safe_psql('page', 'CREATE EXTENSION surge') unless $script =~ /CREATE EXTENSION surge/;
		$output{$page} = run_example($central, 'page', $script, $page);
		$central->safe_psql('postgres', 'DROP DATABASE page WITH (FORCE)');
	}
}

like($output{'README.md'}, qr/^1\|20\|-73\.94.*\|40\.60/m, "the README's example finds its crowd");
like($output{'docs/recipes.md'}, qr/^a\|5\.1\nb\|4\.6$/m, 'the earthquake recipe joins across the antimeridian');
like($output{'docs/servers.md'}, qr/^1\|2\|-73\.99/m, "the coordinator counts both shards' rows");
$servers{$_}->safe_psql('postgres', "INSERT INTO rides_$_ (lon, lat) VALUES (1, 1)") for qw(east west);
ok(await_sql($central, "SELECT score = 2 FROM surge.top('rides')"), "the subscriber counts both publishers' rows");

sub anchors
{
	my ($page) = @_;

	return map { lc =~ s/[^\w\- ]//gr =~ tr/ /-/r } slurp_file($page) =~ /^#+ (.*)$/mg;
}

my @broken;
for my $page (@pages)
{
	for my $link (slurp_file($page) =~ /\]\(([^):]+)\)/g)
	{
		my ($file, $anchor) = split /#/, $link;
		my $target = $file eq '' ? $page : dirname($page) . "/$file";

		push @broken, "$page: $link" unless -e $target && (!$anchor || grep { $_ eq $anchor } anchors($target));
	}
}
is_deeply(\@broken, [], 'every link leads somewhere') or diag join "\n", @broken;

is( $central->safe_psql(
		'postgres', q{
		SELECT pg_describe_object(classid, objid, 0) FROM pg_depend
		WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'surge')
		  AND NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (classid, objid))
		  AND NOT EXISTS (SELECT FROM pg_type WHERE classid = 'pg_type'::regclass AND oid = objid
						  AND (typcategory = 'A' OR typrelid IN (SELECT oid FROM pg_class WHERE relkind <> 'c')))}),
	'',
	'every SQL object has a comment');

done_testing();
