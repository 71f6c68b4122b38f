"""What surge-map answers over HTTP, and how it starts and stops."""

import os
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import psycopg

from support import Viewer, await_live, drop_everything, sql, until

CHECKOUT = Path(__file__).resolve().parents[2]


def server_logs():
    return "".join(path.read_text() for path in Path(os.environ["SURGE_LOG"]).parent.glob("*.log"))


class ServerTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.addClassCleanup(drop_everything)
        sql("CREATE TABLE rides (ts timestamptz, lon float8, lat float8, kind text)",
            "INSERT INTO rides SELECT '2020-01-01 12:00Z', 10 + i % 300 / 1e3, 50 + i / 300 / 1e3, 'taxi'"
            " FROM generate_series(0, 89999) AS i",
            "INSERT INTO rides SELECT '2020-01-01 12:00Z', 179.999, 0.5, NULL FROM generate_series(1, 400)",
            "INSERT INTO rides SELECT '2020-01-01 12:00Z', -179.999, 0.5, NULL FROM generate_series(1, 300)",
            "SELECT surge.watch('rides', '0.01 deg', '1 hour', clock => 'event', k => 2)",
            "SELECT surge.watch('rides', '0.01 deg', '1 hour', 'kinds', clock => 'event', k => 2, per => 'kind')")
        await_live()
        cls.viewer = Viewer("--allow-host=maps.example")
        cls.addClassCleanup(cls.viewer.stop)

    def test_listens_on_loopback(self):
        self.assertRegex(self.viewer.url, r"^http://127\.0\.0\.1:\d+/$")

    def test_host_header(self):
        for host, status in (("localhost:1", 200), ("[::1]:1", 200), ("MAPS.example", 200), ("other.example", 421),
                             ("127.0.0.1.other.example", 421), ("localhost.other.example", 421), ("", 421)):
            with self.subTest(host):
                self.assertEqual(self.viewer.get("api/monitors", headers={"Host": host})[0], status)

    def test_geojson(self):
        _, body = self.viewer.get("regions.geojson", monitor="rides")
        self.assertEqual(body["type"], "FeatureCollection")
        self.assertEqual([feature["properties"]["current_count"] for feature in body["features"]], [700, 100])
        for key, count in ({"key": "taxi"}, 100), ({}, 700):
            properties = self.viewer.get("regions.geojson", monitor="kinds", **key)[1]["features"][0]["properties"]
            self.assertEqual((properties["key"], properties["current_count"]), (key.get("key"), count))

    def test_density_is_whole_and_bounded(self):
        for box, weight in ("9.9,49.9,10.4,50.4", 90000), ("179,0,181,1", 700), ("-900,-95,900,95", 90700):
            with self.subTest(box):
                cells = self.viewer.get("api/density", monitor="rides", box=box)[1]["cells"]
                self.assertEqual(sum(cell[2] for cell in cells), weight)
                self.assertLessEqual(len(cells), 14400)

    def test_extent_across_the_antimeridian(self):
        self.assertEqual(self.viewer.get("api/extent", monitor="kinds")[1], [179.99, 0.5, 180.01, 0.51])

    def test_density_has_only_current_rows_when_read_from_the_table(self):
        """Neither monitor's clock is at the newest of the rows that are asked for."""
        self.addCleanup(sql, "DROP TABLE calls")
        sql("CREATE TABLE calls AS SELECT now() - age::interval AS ts, 1 AS lon, 2 AS lat, age"
            " FROM unnest('{70 min, 140 min}'::text[]) AS age",
            "SELECT surge.watch('calls', '1 km', '1 hour', 'wall')",
            "SELECT surge.watch('calls', '1 km', '1 hour', 'event', clock => 'event', per => 'age')",
            "ALTER TABLE calls DISABLE TRIGGER ALL")
        until(lambda: len(self.viewer.get("api/monitors")[1]) == 4)
        for view, cells in (({"monitor": "wall"}, 0), ({"monitor": "event", "key": "140 min"}, 0),
                            ({"monitor": "event", "key": "70 min"}, 1)):
            self.assertEqual(len(self.viewer.get("api/density", box="0,0,3,3", **view)[1]["cells"]), cells, view)

    def test_bad_requests(self):
        for path, query, status, text in (
                ("api/regions", {}, 400, "Name a monitor"),
                ("api/regions", {"monitor": "x'; --"}, 404, "no monitor \"x'; --\""),
                ("api/regions", {"monitor": "rides", "at": "noon"}, 400, "Write the time"),
                ("api/regions", {"monitor": "kinds", "key": "\0"}, 400, "NUL"),
                ("api/density", {"monitor": "rides", "box": "1,2,3"}, 400, "Write the box"),
                ("api/density", {"monitor": "rides", "box": "0,0,nan,1"}, 400, "Write the box")):
            with self.subTest(query):
                answer = self.viewer.get(path, **query)
                self.assertEqual(answer[0], status)
                self.assertIn(text, answer[1]["error"])

    def test_pages_share_a_query(self):
        """With the table locked, all the requests pile up behind the first."""
        waiting = "SELECT count(*) FROM pg_locks WHERE relation = 'rides'::regclass AND NOT granted"
        sql("ALTER SYSTEM SET log_statement = 'all'", "SELECT pg_reload_conf()")
        self.addCleanup(sql, "ALTER SYSTEM RESET log_statement", "SELECT pg_reload_conf()")
        until(lambda: sql("SHOW log_statement") == [("all",)])
        with psycopg.connect() as holder, ThreadPoolExecutor(20) as pool:
            holder.execute("LOCK rides")
            answers = pool.map(lambda _: self.viewer.get("api/regions", monitor="rides", at="2020-01-01T12:34:56Z"),
                               range(20))
            until(lambda: sql(waiting) == [(1,)])
            holder.commit()
            self.assertEqual([body[0]["current_count"] for _, body in answers], [700] * 20)
        self.assertEqual(server_logs().count("2020-01-01 12:34:56"), 1)

    def test_no_query_outlives_the_command(self):
        waiting = "SELECT count(*) FROM pg_locks WHERE relation = 'rides'::regclass AND NOT granted"
        viewer = Viewer()
        with psycopg.connect() as holder, ThreadPoolExecutor(1) as pool:
            holder.execute("LOCK rides")
            pool.submit(viewer.get, "api/regions", monitor="rides")
            until(lambda: sql(waiting) == [(1,)])
            self.assertEqual(viewer.stop(), 0)
            until(lambda: sql(waiting) == [(0,)])
        self.assertNotIn("statement timeout", server_logs())

    def test_rights_of_the_connecting_role(self):
        sql("CREATE ROLE visitor LOGIN")
        self.addCleanup(sql, "DROP OWNED BY visitor", "DROP ROLE visitor")
        viewer = Viewer("user=visitor")
        self.addCleanup(viewer.stop)
        self.assertEqual(viewer.get("api/monitors"), (200, []))
        self.assertEqual(viewer.get("regions.geojson", monitor="rides")[0], 404)

        sql("GRANT SELECT ON rides TO visitor", "ALTER TABLE rides ENABLE ROW LEVEL SECURITY",
            "CREATE FUNCTION edge() RETURNS int RETURN 100",
            "CREATE FUNCTION by_search_path() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN edge(); END'",
            "CREATE POLICY east ON rides"
            " USING (lon > by_search_path() AND current_setting('transaction_read_only') = 'on')")
        until(lambda: viewer.get("api/monitors")[1])
        self.assertEqual([row["current_count"] for row in viewer.get("api/regions", monitor="rides")[1]], [400])

    def test_reasons_not_to_start(self):
        taken = self.viewer.url.rstrip("/").rsplit(":", 1)[1]
        for arguments, text in ((["dbname=template1"], "does not have surge"), (["dbname=none"], "does not exist"),
                                (["nonsense"], 'missing "="'), ([f"--port={taken}"], "already in use"),
                                (["--port=70000"], "not a port"), (["--tiles=tiles.example"], "not a URL"),
                                (["--leaflet=/none"], "libjs-leaflet")):
            with self.subTest(arguments):
                result = subprocess.run(["surge-map", *arguments], capture_output=True, text=True)
                self.assertNotEqual(result.returncode, 0)
                self.assertIn(text, result.stderr)
                self.assertNotIn("Traceback", result.stderr)


class MakeMapTest(unittest.TestCase):
    """The program behind "make map", on the server that is running already."""

    def start(self, **options):
        self.addCleanup(drop_everything)
        environment = {**os.environ, "PYTHONPATH": str(CHECKOUT / "viewer"), "DEMO_PORT": "0",
                       **{f"DEMO_{name}": value for name, value in options.items()}}
        viewer = Viewer(command=(sys.executable, "-B", "-u", str(CHECKOUT / "demo" / "live_map.py")), env=environment)
        self.addCleanup(lambda: self.assertEqual(viewer.stop(), 0))
        return viewer

    def test_city(self):
        viewer = self.start()
        burst = until(lambda: viewer.get("api/bursts", monitor="rides")[1])[0]
        self.assertTrue(burst["west"] < -29.9613 < burst["east"] and burst["south"] < 44.9852 < burst["north"], burst)

    def test_file(self):
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            file.write("time,lon,lat\n" + "".join(f"2020-01-01T{hour:02}:00Z,10,50\n" for hour in range(24)))
            file.write("2020-01-01T15:00Z,11,51\n" * 9)
            file.flush()
            viewer = self.start(FILE=file.name, SIZE="1 km", WINDOW="2 hours")
        view = dict(parse_qsl(urlsplit(viewer.url).query))
        self.assertEqual(view["monitor"], Path(file.name).name)
        self.assertEqual(viewer.get("api/regions", **view)[1][0]["current_count"], 9)
        burst = viewer.get("api/bursts", **view)[1][0]
        self.assertEqual((burst["peak_score"], burst["peak_at"][:13]), (9, "2020-01-01T15"))
        self.assertLessEqual(burst["started_at"], burst["peak_at"])

    def test_database(self):
        self.assertEqual(self.start(DSN="dbname=postgres").get("api/monitors"), (200, []))
