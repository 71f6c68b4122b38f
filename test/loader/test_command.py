"""The whole command, against a server: run these under tools/with-server."""

import os
import random
import re
import signal
import subprocess
import sys
import unittest
import unittest.mock
from datetime import datetime, timedelta
from xml.etree import ElementTree

from support import SAMPLES, SHARED, TOP, LoaderTest, needs_shared

START = datetime(2022, 3, 1)
CROWDS = [("2022-03-04 00:29:30", 12.5, 52.25, 60, 60, 0),
          ("2022-03-08 00:19:30", 179.9995, -16.5, 40, 40, 0)]


def psql(*commands):
    return subprocess.check_output(
        ["psql", "-XAtq", *(f"--command={each}" for each in commands)])


def planted():
    """Ten days of scattered rows, with crowds of 60 and of 40 among them."""
    rng = random.Random(1)
    rows = [(START + timedelta(minutes=10 * i), rng.uniform(10, 11),
             rng.uniform(50, 51)) for i in range(1440)]
    rows += [(START + timedelta(days=3, seconds=30 * i), 12.5, 52.25)
             for i in range(60)]
    rows += [(START + timedelta(days=7, seconds=30 * i), 179.9995, -16.5)
             for i in range(40)]
    rng.shuffle(rows)
    return "time,lon,lat\n" + "".join(f"{t},{x},{y}\n" for t, x, y in rows)


@unittest.skipUnless("PGHOST" in os.environ, "there is no server")
class Command(LoaderTest):
    def run_on(self, content, status=0, **given):
        done = subprocess.run(
            [sys.executable, "-B", TOP / "demo" / "from_file.py",
             *self.arguments(content, **given)],
            cwd=self.folder, capture_output=True, text=True)
        self.output = done.stdout + done.stderr
        self.assertEqual(done.returncode, status, self.output)
        self.assertNotIn("Traceback", self.output)
        # The time, the place, the score, and the two counts of each burst.
        return [(line[1], *map(float, line[2].replace(",", "").split()))
                for line in re.finditer(
                    r"^ *\d+  (\S+ \S+)  ([-\d., ]+)\*?$", done.stdout, re.M)]

    def test_planted_crowds(self):
        found = self.run_on(planted() + "never,1,2\n", SIZE="500 m",
                            WINDOW="1 hour", TOP=3, TZ="Asia/Tokyo")
        self.assertEqual(found[:2], CROWDS)
        self.assertLess(found[2][3], 3)
        self.assertIn("Loaded 1,540 rows", self.output)
        self.assertIn("1 row: the time is not a date or time "
                      '(line 1542: "never")', self.output)
        picture = ElementTree.parse(self.folder / "surge-map.svg").getroot()
        self.assertEqual(picture.tag, "{http://www.w3.org/2000/svg}svg")

    def test_many_moments(self):
        """Enough times for a backtest in steps."""
        content = "t,lon,lat\n" + "".join(
            f"{1600000000 + i},{i % 97},{1 + i % 83}\n"
            for i in range(210_000))
        content += "".join(f"{1600105000 + i},100,5\n" for i in range(600))
        found = self.run_on(content, SIZE="1 km", WINDOW="10 minutes", TOP=2)
        self.assertEqual(found[0],
                         ("2020-09-14 17:46:39", 100, 5, 600, 600, 0))
        self.assertEqual(found[1][3], 1)

    def test_size_and_window_are_chosen(self):
        found = self.run_on(planted())
        self.assertIn("Chose SIZE='5 km' WINDOW='6 hours'", self.output)
        self.assertEqual([burst[3] for burst in found[:2]], [60, 40])

    def test_offset_knows_a_daily_crowd(self):
        content = "t,lon,lat\n" + "".join(
            f"2022-03-0{day} 08:00,1,2\n" * 10 for day in (1, 2))
        for offset, before in (("", 0), ("1 day", 10)):
            found = self.run_on(content, SIZE="1 km", WINDOW="1 hour",
                                OFFSET=offset, ALPHA=0.9)
            self.assertEqual(found[1], ("2022-03-02 08:00:00", 1, 2,
                                        1 if before else 10, 10, before))
            self.assertIn("* The file starts too late", self.output)

    def test_two_crowds_at_a_steady_place(self):
        content = "t,lon,lat\n" + "".join(
            f"{START + timedelta(minutes=10 * i)},1,2\n"
            * {100: 41, 300: 21}.get(i, 1) for i in range(500))
        found = self.run_on(content, SIZE="1 km", WINDOW="1 hour")
        self.assertEqual([(burst[0], burst[3]) for burst in found[:2]],
                         [("2022-03-01 16:40:00", 43),
                          ("2022-03-03 02:00:00", 23)])

    def test_a_crowd_that_drifts_is_one(self):
        content = "t,lon,lat\n" + "".join(
            f"{START + timedelta(minutes=i)},{1 + i / 2000},2\n"
            for i in range(300))
        self.assertEqual(
            len(self.run_on(content, SIZE="1 km", WINDOW="1 hour")), 1)

    def test_surprise_prefers_the_quiet_place(self):
        """One place goes from 60 rows an hour to 90, and one from 0 to 9."""
        content = "t,lon,lat\n" + "".join(
            f"{START + timedelta(minutes=i)},1,2\n" * (31 if i == 2000 else 1)
            for i in range(3000)) + "".join(
            f"2022-03-02 20:00,{3 + i / 1000},4\n" for i in range(9))
        given = dict(WINDOW="1 hour", TOP=1)
        self.assertEqual(self.run_on(content, SIZE="1 km", **given)[0][1], 1)
        self.run_on(content, SIZE="250 m to 1 km", SCORE="surprise",
                    TOLERANCE=3, **given)
        # 9 ln(1 / q), where q = 3/12 / (1 + 3/12).
        self.assertRegex(self.output, r"1  2022-03-02 20:00:00 +3.004\d* +"
                         r"4.0* +1 km +14.5 +9 +0\n")

    def test_entities_outrank_one_that_chatters(self):
        content = "t,lon,lat,unit\n" + "".join(
            f"{START + timedelta(seconds=i)},1,2,parked\n" for i in range(99))
        content += "".join(f"{START},3,4,{i}\n" for i in range(20))
        given = dict(SIZE="1 km", WINDOW="1 hour")
        self.assertEqual(self.run_on(content, **given)[0][1:4], (1, 2, 99))
        self.assertEqual(
            [burst[1:5] for burst in self.run_on(content, ENTITY="unit",
                                                 **given)],
            [(3, 4, 20, 20), (1, 2, 1, 99)])

    def test_coarse_times(self):
        """Six rows a step in one place, and once five in another."""
        for form, window, better in (("2023-03-0{}", "6 hours", "1 day"),
                                     ("2023-0{}", "30 days", "28 days")):
            content = "date,lon,lat\n" + "".join(
                f"{form.format(i)},1,2\n" * 6 for i in range(1, 10))
            content += f"{form.format(3)},3,4\n" * 5
            self.run_on(content, SIZE="1 km", WINDOW=window)
            self.assertIn(f"WINDOW='{better}'", self.output)
            found = self.run_on(content, SIZE="1 km", WINDOW=better)
            self.assertEqual([burst[1:] for burst in found],
                             [(1, 2, 6, 6, 0), (3, 4, 5, 5, 0)])
            self.assertNotIn("The times are", self.output)

    def test_nothing_is_left_on_the_server(self):
        self.run_on(SAMPLES / "fires.csv")
        self.run_on(SAMPLES / "pickups.csv", status=1)
        with subprocess.Popen(
                [sys.executable, "-B", TOP / "demo" / "from_file.py",
                 *self.arguments("t,lon,lat\n" + "2022-03-01,1,2\n" * 10**6)],
                cwd=self.folder, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            process.terminate()
            self.assertEqual(process.wait(), 128 + signal.SIGINT)
        self.assertEqual(psql(
            "SELECT relname FROM pg_class WHERE relname ~ '^surge_file' "
            "UNION SELECT name FROM surge.monitors"), b"")

    def test_where_no_monitor_can_be_made(self):
        psql("CREATE ROLE guest LOGIN", "CREATE DATABASE older", r"\c older",
             "CREATE EXTENSION surge VERSION '0.1.0'")
        self.addCleanup(psql, "DROP DATABASE older (FORCE)", "DROP ROLE guest")
        for where in {"PGUSER": "guest"}, {"PGDATABASE": "older"}:
            with self.subTest(where), unittest.mock.patch.dict(os.environ, where):
                found = self.run_on(planted(), SIZE="500 m", WINDOW="1 hour")
                self.assertEqual(found[:2], CROWDS)
                self.assertLess(found[2][3], 3)
                self.run_on(planted(), status=1, SCORE="surprise")
                self.assertIn("need a monitor", self.output)

    def test_a_plane(self):
        content = ("t,x,y\n2022-03-01,50,100\n"
                   + "2022-03-01,500100,4100200\n" * 3)
        self.run_on(content, status=1)
        self.assertIn("SIZE=500", self.output)
        self.assertEqual(self.run_on(content, SIZE="100", TOP=1),
                         [("2022-03-01 00:00:00", 500100, 4100200, 3, 3, 0)])

    def test_refusals(self):
        for given, phrase in (
                (dict(SIZE="5 parsecs"), "5 parsecs"),
                (dict(SIZE="500"), "SIZE='500 m'"),
                (dict(WINDOW="a while"), 'WINDOW cannot be "a while"'),
                (dict(OFFSET="9999999 days"), "OFFSET is longer"),
                (dict(WINDOW="1 month"), "WINDOW='30 days'"),
                (dict(SIZE="1 km to 4 km"), "SCORE='surprise'"),
                (dict(SCORE="surprise", TOLERANCE="0.5"), "from 1 up"),
                (dict(TOLERANCE="3"), "SCORE=surprise"),
                (dict(ALPHA="1"), "ALPHA"),
                (dict(LON="latitude", LAT="longitude"), "axes are swapped"),
                (dict(MAP="missing/map.svg"), "missing/map.svg")):
            with self.subTest(given):
                self.run_on(SAMPLES / "fires.csv", status=1, **given)
                self.assertIn(phrase, self.output)

    def test_refusal_in_the_middle_of_the_load(self):
        self.run_on(SAMPLES / "pickups.csv", status=1)
        self.assertIn('\nERROR:  "6/2/2015 0:07:00" on line 2', self.output)

    @needs_shared
    def test_tohoku(self):
        found = self.run_on(SHARED / "quakes_japan_1990_2019.csv.gz",
                            SIZE="100 km", WINDOW="1 day")
        # The Bonin Islands swarm of 2010 put more rows in one box.
        self.assertEqual([burst[0][:10] for burst in found[:2]],
                         ["2010-12-22", "2011-03-12"])
        lon, lat = found[1][1:3]
        self.assertTrue(140 < lon < 145 and 35 < lat < 41, (lon, lat))
