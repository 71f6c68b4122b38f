"""The page, in headless Chromium."""

import json
import unittest
from urllib.parse import parse_qs, urlencode, urlsplit

import psycopg

from support import Viewer, await_live, drop_everything, pg_ctl, sql, start_browser, until

ENTER, LEFT = "\ue007", "\ue012"

# Two rows in each hour at the station, and one at the square, up to noon.
RIDES = ("CREATE TABLE rides (ts timestamptz, lon float8, lat float8, kind text)",
         "INSERT INTO rides SELECT '2020-01-01 12:00Z'::timestamptz - i * interval '1 hour', lon, 50, 'taxi'"
         " FROM generate_series(0, 30) AS i, unnest('{10, 10, 10.1}'::float8[]) AS lon")


def crowd(hour, lon, rows):
    return f"INSERT INTO rides SELECT '2020-01-01 {hour}:00Z', {lon}, 50, 'taxi' FROM generate_series(1, {rows})"


class PageTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = start_browser()
        cls.addClassCleanup(cls.browser.quit)

    def setUp(self):
        self.addCleanup(drop_everything)
        self.viewer = Viewer()
        self.addCleanup(self.viewer.stop)

    def tearDown(self):
        self.browser.get("about:blank")
        errors = [entry["message"] for entry in self.browser.get_log("browser") if entry["source"] != "network"]
        self.assertEqual(errors, [])
        self.assertEqual([url for url in self.requests() if not url.startswith(("http://127.0.0.1:", "data:"))], [])

    def requests(self):
        """Those since the last call."""
        messages = (json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance"))
        return [message["params"]["request"]["url"] for message in messages
                if message["method"] == "Network.requestWillBeSent"]

    def open(self, viewer=None, **view):
        self.browser.get(f"{(viewer or self.viewer).url}?{urlencode(view)}")

    def find(self, selector):
        return until(lambda: self.browser.find_elements("css selector", selector))[0]

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].filter(e => !e.hidden).map(e => e.textContent)",
            selector)

    def expect(self, selector, text):
        try:
            until(lambda: text in "".join(self.texts(selector)[:1]))
        except AssertionError:
            self.fail(f"{selector} has {self.texts(selector)}, and not {text!r}; problem: {self.texts('#problem')}")

    def view(self):
        return {name: values[0] for name, values in parse_qs(urlsplit(self.browser.current_url).query).items()}

    def expect_view(self, condition):
        """The URL follows the page after a moment."""
        until(lambda: "zoom" in self.view() and condition(self.view()))

    def watch_rides(self, options=""):
        sql(*RIDES, f"SELECT surge.watch('rides', '500 m', '1 hour', clock => 'event'{options})")
        await_live()

    def in_sight(self, selector):
        return self.browser.execute_script("""
            const frame = document.querySelector("main").getBoundingClientRect();
            return [...document.querySelectorAll(arguments[0])].map((each) => each.getBoundingClientRect()).filter(
                (box) => box.width > 0 && box.left >= frame.left && box.right <= frame.right
                    && box.top >= frame.top && box.bottom <= frame.bottom).length""", selector)

    def test_a_burst_appears_and_can_be_gone_back_to(self):
        self.watch_rides()
        sql("SELECT surge.alert('rides', min_score => 8, hold => '0')")
        self.open()
        self.expect("#regions li", "2 rows, 1 times the usual")
        self.expect("#state", "Live, with 6 rows")
        self.find("[data-cells='2']")

        sql(crowd(12, 10, 11))
        self.expect("#regions li", "13 rows, 6.5 times the usual")
        self.assertIn("Open burst", self.find("#bursts .open").get_attribute("aria-label"))

        sql(crowd(20, 10.1, 3))
        self.expect("#regions li", "3 rows, none before")
        self.find("#bursts button:not(.open)").send_keys(ENTER)
        self.expect("#regions li", "13 rows, 6.5 times the usual")
        self.expect_view(lambda view: view.get("at") == "2020-01-01T12:00:00+00:00")
        self.assertAlmostEqual(float(self.view()["x"]), 10, places=3)

        self.browser.refresh()
        self.expect("#regions li", "13 rows")
        self.find("#time").send_keys(LEFT)
        self.expect("#regions li", "2 rows, 1 times the usual")
        self.expect_view(lambda view: view["at"] < "2020-01-01T12")
        self.find("#live").send_keys(ENTER)
        self.expect("#regions li", "3 rows, none before")
        self.expect_view(lambda view: "at" not in view)

    def test_a_click_goes_to_the_region(self):
        self.watch_rides()
        self.open()
        until(lambda: "zoom" in self.view())
        self.find("#regions li:nth-child(2) button").click()
        self.expect_view(lambda view: round(float(view["x"]), 3) == 10.1)

    def test_a_restart(self):
        self.watch_rides()
        self.open()
        self.expect("#regions li", "2 rows")
        pg_ctl("stop", "--mode=fast")
        try:
            self.expect("#problem", "Stale since")
            self.expect("#regions li", "2 rows")
        finally:
            pg_ctl("restart")
        sql(crowd(12, 10, 5))
        self.expect("#regions li", "7 rows")
        until(lambda: self.texts("#problem") == [])

    def test_a_locked_table(self):
        self.watch_rides()
        self.open()
        self.expect("#regions li", "2 rows")
        with psycopg.connect() as holder:
            holder.execute("LOCK rides")
            self.expect("#problem", "waiting for the database")
            holder.execute(crowd(12, 10, 5))
        self.expect("#regions li", "7 rows")

    def test_regions_outlive_the_density(self):
        self.watch_rides()
        snapshot = "FUNCTION surge.snapshot(text, text, timestamptz)"
        sql("CREATE ROLE visitor LOGIN", "GRANT SELECT ON rides TO visitor", f"REVOKE ALL ON {snapshot} FROM PUBLIC")
        self.addCleanup(sql, f"GRANT ALL ON {snapshot} TO PUBLIC", "DROP OWNED BY visitor", "DROP ROLE visitor")
        viewer = Viewer("user=visitor")
        self.addCleanup(viewer.stop)
        self.open(viewer)
        self.expect("#lacking", "Density: permission denied")
        self.expect_view(lambda view: round(float(view["x"]), 2) == 10)
        self.assertEqual(self.texts("#problem"), [])

    def test_the_timeline_of_old_rows_that_are_not_in_memory(self):
        self.watch_rides()
        sql("ALTER TABLE rides DISABLE TRIGGER ALL")
        self.open()
        self.expect("#moment", "the newest row, Jan")
        self.find("#time").send_keys(LEFT)
        self.expect_view(lambda view: view.get("at", "").startswith("2020-01-01T11:5"))

    def test_arrows_move_among_bursts(self):
        self.watch_rides()
        sql("SELECT surge.alert('rides', min_score => 8, hold => '0')")
        for count, hour in enumerate((12, 16, 20), 1):
            sql(crowd(hour, 11, hour))
            until(lambda: sql("SELECT count(*) FROM surge.bursts") == [(count,)])
        self.open()
        self.expect("#history", "3 bursts, 1 open")
        self.assertEqual(len(self.texts("#bursts [tabindex='0']")), 1)
        self.find("#bursts [tabindex='0']").send_keys(LEFT)
        self.browser.switch_to.active_element.send_keys(ENTER)
        self.expect("#regions li", "16 rows")

    def test_names_and_keys_stay_text(self):
        key = "<img src=x onerror=alert(1)>"
        self.watch_rides(", name => '<script>', per => 'kind'")
        sql(f"INSERT INTO rides SELECT '2020-01-01 12:00Z', 11, 50, '{key}' FROM generate_series(1, 9)",
            "INSERT INTO rides VALUES ('2020-01-01 12:00Z', 12, 50, NULL)")
        self.open()
        self.expect("#regions li", "9 rows")
        self.assertEqual(self.texts("#monitor option"), ["<script>"])
        self.assertEqual(self.texts("#key option"), [key, "taxi", "(no key)"])
        self.expect_view(lambda view: (view["monitor"], view.get("key")) == ("<script>", key))
        self.assertEqual(self.texts("body script, body img"), [])

        self.find("#key option:last-child").click()
        self.expect("#regions li", "1 row, none before")
        self.find("#other-key").send_keys("taxi" + ENTER)
        self.expect("#regions li", "2 rows")

    def test_an_empty_map_says_why(self):
        self.open()
        self.expect("#empty", "no monitor that this role may read")
        self.watch_rides(", score => 'surprise'")
        self.expect("#empty", "Nothing stands out: in the hour up to the newest row, no place has more than 2 times")
        sql("SELECT surge.watch('rides', '500 m', '2 hours', 'today')")
        await_live()
        sql("INSERT INTO rides VALUES (now(), 0, 0)")
        self.open(monitor="today")
        self.expect("#empty", "No usable rows in the 2 hours up to now. Rows skipped: 1 zero zero.")
        sql("ALTER TABLE rides DISABLE TRIGGER ALL")
        self.expect("#state", "is disabled")
        self.open(monitor="<b>gone")
        self.expect("#empty", 'There is no monitor "<b>gone"')

    def test_across_the_antimeridian(self):
        sql("CREATE TABLE quakes AS SELECT now() AS ts, lon, -17::float8 AS lat"
            " FROM unnest('{179.9, -179.9, 178, -177}'::float8[]) AS lon",
            "SELECT surge.watch('quakes', '0.5 deg', '1 day')")
        self.open()
        self.expect("#regions li", "2 rows")
        until(lambda: self.in_sight("main .rank") == 3)
        self.expect_view(lambda view: float(view["zoom"]) > 6)
        self.assertIn("180°", self.texts(".grid-label"))

    def test_a_plane_on_a_phone(self):
        sql("CREATE TABLE clicks AS SELECT now() AS ts, x, 2 * x AS y"
            " FROM unnest('{50000, 50001, 51000}'::float8[]) AS x",
            "SELECT surge.watch('clicks', '100 by 100', '1 day')")
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                     {"width": 340, "height": 700, "deviceScaleFactor": 1, "mobile": True})
        self.addCleanup(self.browser.execute_cdp_cmd, "Emulation.clearDeviceMetricsOverride", {})
        self.open()
        self.expect("#regions li", "y 100001")
        until(lambda: self.in_sight(".region") == 2)
        self.find("[data-cells='2']")
        self.assertEqual(self.browser.execute_script("return document.documentElement.scrollWidth"), 340)
        self.assertFalse(self.find("#base-map").is_displayed())

    def test_tiles_only_when_asked_for(self):
        """The other tests see that no tile is fetched otherwise.  These come from a server of our own."""
        self.watch_rides()
        tiles = f"{self.viewer.url}tiles/"
        viewer = Viewer(f"--tiles={tiles}{{z}}/{{x}}/{{y}}.png")
        self.addCleanup(viewer.stop)
        self.open(viewer)
        until(lambda: any(url.startswith(tiles) for url in self.requests()))
        self.find("#base-map").click()
        self.assertEqual(self.texts(".leaflet-tile-pane img"), [])
