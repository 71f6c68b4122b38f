# A hot standby answers from the table, and becomes live when it is promoted.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use SurgeTest qw(start_node watch_rides recovers follows);
use Test::More;

my $primary = start_node('primary', 'wal_level = replica', 'max_wal_senders = 2', 'max_prepared_transactions = 1');
watch_rides($primary);
$primary->backup('base');

my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

sub standby_says
{
	my ($statements) = @_;

	$primary->safe_psql('postgres', $statements);
	$primary->wait_for_catchup($standby);
	return $standby->safe_psql('postgres', 'SELECT name, state, reason, oracle.verify(name) FROM surge.monitors ORDER BY 1');
}

my $from_table = 'table|the server is a standby|right, best';
is(standby_says('INSERT INTO rides (weight) VALUES (2), (4)'), "rides|$from_table 7", 'inserts');
is(standby_says('UPDATE rides SET weight = 8 WHERE id = 1; DELETE FROM rides WHERE id = 2'),
	"rides|$from_table 12", 'updates and deletes');
is( standby_says("SELECT surge.watch('rides', '1', '1 hour', 'count', ts => 'ts', x => 'x', y => 'y', weight => 'weight + 0')"),
	"count|$from_table 12\nrides|$from_table 12",
	'a monitor made later');
is($standby->safe_psql('postgres', "SELECT score FROM surge.find(surge.snapshot('rides'), '3', '1 hour')"),
	12, 'surge.snapshot');
standby_says("CREATE VIEW shards AS SELECT request, reply FROM surge.exchange WHERE monitor = 'rides'");
is($standby->safe_psql('postgres', "SELECT score FROM surge.find_across('shards', '3', '1 hour')"), 12, 'the exchange');
like(($standby->psql('postgres', "SELECT surge.refresh('rides')"))[2], qr/read-only transaction/, 'no changes there');

is(standby_says("BEGIN; INSERT INTO rides (weight) VALUES (16); PREPARE TRANSACTION 'left'; SELECT txid_current()"),
	"count|$from_table 12\nrides|$from_table 12", 'a prepared transaction does not count');

# A session from before the promotion must notice it too.
my $session = $standby->background_psql('postgres');
$session->query_safe("SELECT count(*) FROM surge.top('rides')");
$primary->stop('immediate');
$standby->promote;
is($session->query_safe("SELECT oracle.recovers('rides')"), 'live, right, best 12', 'live after promotion');
$session->quit;
$standby->safe_psql('postgres', 'INSERT INTO rides (weight) VALUES (32)');
follows($standby, 44, 'and fed by its trigger');
$standby->safe_psql('postgres', "COMMIT PREPARED 'left'");
recovers($standby, 60, "the old primary's prepared transaction counts once committed");

done_testing();
