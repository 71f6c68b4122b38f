# The library is replaced under a running server by one whose shared memory has another layout.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node watch_rides recovers await_sql await_true worker_pid);
use Test::More;

my $folder = PostgreSQL::Test::Utils::tempdir;
my $node = start_node('layouts', "dynamic_library_path = '$folder:\$libdir'");
my $libraries = $node->safe_psql('postgres', "SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'");
my ($installed) = glob "$libraries/surge.*";
my $library = slurp_file($installed);
my ($name) = $installed =~ m{([^/]+)$};

# The same code, under a layout of this name.
sub install
{
	my ($layout) = @_;
	my $copy = $library;

	$copy =~ s/surge layout \K[0-9]/$layout/g or die 'the library names no layout';
	open my $file, '>:raw', "$folder/next" or die "could not write to $folder: $!";
	print {$file} $copy;
	close $file or die "could not write to $folder: $!";
	rename "$folder/next", "$folder/$name" or die "could not replace the library: $!";
	return;
}

install('a');
$node->safe_psql('postgres', q{UPDATE pg_proc SET probin = 'surge' WHERE probin = '$libdir/surge'});
$node->restart;
watch_rides($node);
$node->safe_psql('postgres', "SELECT surge.alert('rides', 50, hold => '1 hour'); INSERT INTO rides (weight) VALUES (99)");
await_sql($node, 'SELECT count(*) = 1 FROM surge.bursts');

my $standing = 'SELECT state, reason, oracle.verify(name) FROM surge.monitors';
my ($user, $writer, $idle) = map { $node->background_psql('postgres') } 1 .. 3;
is($user->query_safe($standing), 'live||right, best 100', 'a session has mapped the store');
$writer->query_safe('BEGIN; INSERT INTO rides (weight) VALUES (1)');
$idle->query_safe("LOAD 'surge'");
my $worker = worker_pid($node);

install('b');
$node->safe_psql('postgres', 'INSERT INTO rides (weight) VALUES (2)');
recovers($node, 102, 'new sessions are live with no restart');
isnt(worker_pid($node), $worker, 'with a new worker');
like($_->query_safe($standing), qr/^table\|.*replaced.*reconnect\|right, best 102$/, 'an old session is told to reconnect')
  for $user, $idle;

$writer->query_safe('COMMIT');
$idle->query_safe('INSERT INTO rides (weight) VALUES (4)');
is($node->safe_psql('postgres', "SELECT oracle.verify('rides')"), 'right, best 107', "old sessions' writes count");
ok( await_true(
		'the reason',
		sub {
			$user->query_safe('INSERT INTO rides (weight) VALUES (0)');
			$node->safe_psql('postgres', $standing) =~ /^table\|sessions .* are writing; reconnect them\|right, best 107$/;
		}),
	'and are the reason while they go on');
$node->safe_psql('postgres', 'INSERT INTO rides (x, weight) VALUES (100, 60)');
ok(await_sql($node, 'SELECT count(*) = 2 FROM surge.bursts'), 'alerts go on, and announce no burst twice');
$_->quit for $writer, $idle;
recovers($node, 107, 'live again once they stop');

install('a');
$node->safe_psql('postgres', 'INSERT INTO rides (weight) VALUES (8)');
recovers($node, 115, 'going back is the same');
like($user->query_safe($standing), qr/^table\|.*reconnect\|right, best 115$/, 'and revives no old store');
$user->quit;
is($node->safe_psql('postgres', 'SELECT count(*) FROM surge.bursts'), 2, 'the history is as it was');

done_testing();
