"""Tables that a reader could get wrong without a word, and the hints for them.

Each is made from the same rows, and each hint is followed as it is written.
"""

import math
import re
import shlex
import struct
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from support import LoaderTest, Refusal, at

from loader import grain, report

# Over three weeks, through the change to summer time in America and Europe.
TIMES = [datetime(2023, 3, 9, 0, 7) + timedelta(minutes=1777 * i)
         for i in range(18)]
LON, LAT = -73.5, 40.25
TRUTH = [(at(str(time)), LON, LAT, 1) for time in TIMES]
DAYS = [(at(f"{time:%F} 00:00"), LON, LAT, 1) for time in TIMES]
UPLOAD = datetime(2023, 4, 4, tzinfo=timezone.utc)


def table(header, row):
    """Row is a format for strftime, or a function of the time."""
    return header + "\n" + "".join(
        (time.strftime(row) if isinstance(row, str) else row(time)) + "\n"
        for time in TIMES)


def timed(header, row):
    if isinstance(row, str):
        return table(f"{header},lon,lat", f"{row},{LON},{LAT}")
    return table(f"{header},lon,lat", lambda t: f"{row(t)},{LON},{LAT}")


def placed(header, cells):
    return table(f"time,{header}", f"%F %T,{cells}")


def offered(text):
    """The first run of NAME=value options in a text."""
    options = re.search(r"(?:\b[A-Z]+=(?:'[^']*'|\S*[^\s.,;]) ?)+", text)[0]
    return dict(each.split("=", 1) for each in shlex.split(options))


class KindsTest(LoaderTest):
    def notes(self):
        return " ".join(note for note in report.notes(self.rows)
                        if "name no zone" not in note)

    def check(self, content, expected=TRUTH, **given):
        with self.subTest(content[:120]):
            self.assertEqual(self.read(content, **given), expected)

    def follow(self, content, expected=TRUTH, **given):
        with self.subTest(content[:120]):
            with self.assertRaises(Refusal) as caught:
                self.read(content, **given)
            hint = str(caught.exception).partition("HINT:")[2]
            self.assertEqual(self.read(content, **given | offered(hint)),
                             expected)

    def follow_note(self, content, expected=TRUTH):
        with self.subTest(content[:120]):
            self.assertNotEqual(self.read(content), expected)
            self.assertEqual(self.read(content, **offered(self.notes())),
                             expected)


class WhichTime(KindsTest):
    def test_the_stamp_of_an_upload(self):
        stamp = round(UPLOAD.timestamp())
        self.follow(timed("event_date,timestamp", f"%d %B %Y,{stamp}"), DAYS)
        self.follow(timed("time,occurred", lambda t: f"{t + 9 * grain.DAY},{t}"))
        self.follow(timed("created_date,observed",
                          lambda t: f"{t + 9 * grain.DAY},{t}"))

    def test_an_upload_is_known_by_its_values(self):
        self.assert_refused(timed("timestamp,sighted", f"{UPLOAD},%F %T"),
                            '"timestamp" or "sighted"')
        self.follow(timed("timestamp,sighted", f"{UPLOAD},%F %T"))
        self.follow(timed("year,month,day,timestamp", f"%Y,%m,%d,{UPLOAD}"),
                    DAYS)

    def test_hours_that_no_zone_explains(self):
        for delay in (timedelta(hours=20), timedelta(minutes=187)):
            for header in ("timestamp,event_time", "upload_time,seen"):
                self.follow(timed(header, lambda t: f"{t + delay},{t}"))
        self.check(timed("time,event_time",
                         lambda t: f"{t},{t - timedelta(minutes=3)}"))

    def test_the_stamp_of_a_scrape(self):
        self.follow(timed("timestamp,created_at", f"{UPLOAD},%F %T"))

    def test_a_day_does_not_hide_the_full_time(self):
        self.follow(timed("date,occurred_at",
                          lambda t: f"{t + grain.DAY:%F},{t}"))

    def test_a_weaker_rival_is_noted(self):
        self.follow_note(timed("time,sighted",
                               lambda t: f"{t + 9 * grain.DAY},{t}"))

    def test_a_booking_for_later_is_only_noted(self):
        self.check(timed("timestamp,event_date",
                         lambda t: f"{t},{t + 40 * grain.DAY:%F}"))
        self.assertIn("TIME=event_date", self.notes())

    def test_a_short_recording_is_no_upload(self):
        times = [TIMES[0] + timedelta(minutes=i) for i in range(20)]
        self.check("time,serviced,lon,lat\n" + "".join(
            f"{time},{2000 + i}-05-20,1,2\n" for i, time in enumerate(times)),
            [(at(str(time)), 1, 2, 1) for time in times])
        self.assertIn("TIME=serviced", self.notes())

    def test_others_are_passed_over(self):
        self.check(timed("time,birth_date,updated,event_time_utc",
                         lambda t: f"{t},19{t.minute + 10}-01-01,{UPLOAD},"
                                   f"{t + timedelta(hours=5)}"))
        self.assertEqual(self.notes(), "")

    def test_each_clock_goes_with_its_date(self):
        content = timed("Date Rptd,DATE OCC,TIME OCC",
                        "04/20/2023 12:00:00 AM,%m/%d/%Y 12:00:00 AM,%H%M")
        self.follow(content)
        self.check(content, TIME="TIME OCC")

    def test_one_event_in_the_hint(self):
        self.follow(table(
            "pickup_time,dropoff_time,dropoff_lon,pickup_lon,dropoff_lat,"
            "pickup_lat", f"%F %T,%F 23:59,1,{LON},2,{LAT}"))

    def test_a_duration_is_not_the_example(self):
        self.follow(timed("date,response_time", "%F,%M"), DAYS)


class AllOfTheTime(KindsTest):
    def test_local_midnights(self):
        for name in ("America/Toronto", "Europe/Berlin", "Asia/Kolkata",
                     "Europe/London"):
            def utc(time):
                return datetime(time.year, time.month, time.day,
                                tzinfo=ZoneInfo(name)).astimezone(timezone.utc)

            for spell in (lambda t: f"{utc(t):%FT%T.000Z}",
                          lambda t: f"{utc(t):%Y/%m/%d %T}+00",
                          lambda t: f"{utc(t).timestamp() * 1000:.0f}"):
                content = timed("DATE,TIME", lambda t: f"{spell(t)},{t:%H%M}")
                self.check(content)
                self.check(content, [(row[0] - 9 * 3600 * 10**6, *row[1:])
                                     for row in TRUTH], TZ="Asia/Tokyo")

    def test_noon_is_a_midnight_in_new_zealand(self):
        content = timed("date,time", "%FT12:00:00Z,%H:%M")
        self.assert_refused(content, "which day", "TZ=")
        self.check(content, TZ="UTC")
        self.check(content, [(row[0] + 12 * 3600 * 10**6, *row[1:])
                             for row in TRUTH], TZ="+12:00")

    def test_an_hourly_time_is_no_midnight(self):
        self.check("time,hour,lon,lat\n" + "2023-03-09 14:00Z,14,1,2\n" * 9,
                   [(at("2023-03-09 14:00"), 1, 2, 1)] * 9)

    def test_a_second_clock_is_noted(self):
        self.follow_note(timed("date,time", "%F 09:%d:11,%H:%M"))
        self.assertIn("a time of day of their own", self.notes())

    def test_parts(self):
        for header, row in (("jour,mois,an,hrmn", "%d,%m,%Y,%H:%M"),
                            ("an,mois,jour,hrmn", "%y,%m,%d,%H%M"),
                            ("iyear,imonth,iday,time", "%Y,%B,%d,%I:%M %p"),
                            ("FR_YEARMONTH,FR_DAY,FR_TIME", "%Y%m,%d,%H%M"),
                            ("FR_DT,FR_TM", "%F,%H%M"),
                            ("YY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M"),
                            ("year,month,day_of_month,time", "%Y,%m,%d,%T"),
                            ("date,time", "%F,1899-12-30 %T"),
                            ("date,time", "%F,12/30/1899 %I:%M:%S %p"),
                            ("taken", "%Y:%m:%d %T"),
                            ("date,hour,minute", "%F,%H,%M"),
                            ("date,time,ampm", "%F,%I:%M,%p"),
                            ("date,time,ampm", "%F,%H:%M,%p"),
                            ("time,ampm", "%F %I:%M,%p")):
            self.check(timed(header, row))
        self.check(timed("a,b,c,d", "%d,%m,%Y,%H:%M"), TIME="c,b,a,d")
        self.check(timed("month,day", "%Y-%m,%d"), DAYS)

    def test_minutes_beside_whole_hours_are_noted(self):
        self.read(timed("time,minute", "%F %H:00,%M"))
        self.assertIn("may hold minutes", self.notes())
        self.check(timed("time,minute", "%F %H:%M,%M"))
        self.assertEqual(self.notes(), "")

    def test_a_hint_has_the_minutes_too(self):
        for header in ("occ_hour,occ_minute", "hh,mm", "hours,minutes"):
            self.follow(timed(f"date,{header}", "%F,%H,%M"))

    def test_a_count_since_midnight_is_no_hhmm(self):
        for unit in (1, 60):
            self.assert_refused(timed("date,time", lambda t: (
                f"{t:%F},{(t.hour * 60 + t.minute) * unit}")), "since midnight")

    def test_thousands_in_a_year_or_a_clock(self):
        for mark in ",. ":
            self.check(table("year;month;day;time;lon;lat", lambda t: (
                f"{t.year:,};{t:%m;%d};{t.hour * 100 + t.minute:,}".replace(
                    ",", mark) + f";{LON};{LAT}")))

    def test_months(self):
        firsts = [(at(f"{time:%Y-%m}-01 00:00"), LON, LAT, 1) for time in TIMES]
        for row in ("%Y-%m", "%m/%Y", "%b %Y", "%Y%m"):
            self.check(timed("Month", row), firsts)
        content = table("ID;UJAHR;UMONAT;USTUNDE;UWOCHENTAG;XGCSWGS84;"
                        "YGCSWGS84;LINREFX", "1;%Y;%m;%H;%u;-73,5;40,25;6,1")
        self.assert_refused(content, "the day is missing")
        self.follow(content, firsts)

    def test_zones(self):
        def local(time):
            return time.replace(tzinfo=timezone.utc).astimezone(
                ZoneInfo("America/Port-au-Prince"))

        for row in ("%F %T.000 America/Port-au-Prince", "%F %T (%Z)",
                    "%FT%T[America/Port-au-Prince]", "%F %H:%M (UTC%z)",
                    "%F %T%z America/Port-au-Prince"):
            self.check(timed("time", lambda t: local(t).strftime(row)))
        for row in ("%F %T,America/Port-au-Prince", "%F %T,%z", "%F %T,%Z"):
            self.follow_note(timed("time,tz", lambda t: local(t).strftime(row)))
        self.follow_note(timed("time,utc_offset",
                               lambda t: f"{t + timedelta(hours=2)},2"))
        self.check(timed("time", "%F %T Mars/Olympus"), [])

    def test_unset_clocks(self):
        for unset in ("1970-01-01 00:00:00", "1969-12-31 19:00:07",
                      "1900-01-01 00:00:00", "2000-01-01 00:03:11",
                      "2099-12-31 00:00:00"):
            header, _, body = timed("time", "%F %T").partition("\n")
            self.check(f"{header}\n{unset},1,2\n{body}{unset},1,2\n")
            self.assertEqual(list(self.skipped().values()), [(2, 2)])

    def test_such_a_day_among_others_is_a_true_one(self):
        for days in (["1970-01-01", "1970-06-01"], ["1970-01-01"],
                     ["2020-01-01", "2000-01-01", "1990-01-01"]):
            self.check("time,lon,lat\n" + "".join(f"{d},1,2\n" for d in days),
                       [(at(f"{day} 00:00"), 1, 2, 1) for day in days])

    def test_grain(self):
        for row, step in (("%F", grain.DAY), ("%F 04:00Z", grain.DAY),
                          ("%F %H:00", timedelta(hours=1)),
                          ("2023-%I-01", grain.MONTH), ("%F %H:%M:%d", None)):
            self.read(timed("time", row))
            self.assertEqual(self.rows.times.grain.step, step, row)


class WhichPlace(KindsTest):
    def test_one_column(self):
        for header, cell in (
                ("the_geom", "POINT (-73.5 40.25)"),
                ("g", "SRID=4326;POINT Z(-73.5 40.25 7)"),
                ("g", "0101000020E6100000" + struct.pack("<dd", LON, LAT).hex()),
                ("g", '"{""type"": ""Point"", ""coordinates"": [-73.5, 40.25]}"'),
                ("g", "\"{'latitude': '40.25', 'longitude': '-73.5'}\""),
                ("g", "40°15'N 73°30'W"),
                ("LatLong", '"(40.25, -73.5)"'),
                ("lon_lat", "-73.5 40.25"),
                ("yx", "40.25 -73.5"),
                ("g", '"lat: 40.25, lng: -73.5"'),
                ("g", '"geo:40.25,-73.5"'),
                ("g", '"{""x"": -73.5, ""y"": 40.25}"'),
                ("x,y,geom", "988000,213000,POINT(-73.5 40.25)"),
                ("lon,lat,geom", ",,POINT(-73.5 40.25)")):
            self.check(placed(header, cell))
        self.check(placed("a,b", "POINT(1 2),POINT(-73.5 40.25)"), LON="b")

    def test_values_tell_the_order(self):
        for cell in ('"40.25,-113.5"', '"[-113.5, 40.25]"',
                     '"1 Main St\nTown (40.25, -113.5)"'):
            self.check(placed("Location", cell),
                       [(row[0], -113.5, LAT, 1) for row in TRUTH])

    def test_nothing_tells_the_order(self):
        self.follow(placed("location", '"40.25, -73.5"'))
        self.check(placed("location", '"-73.5, 40.25"'),
                   LON="location:1", LAT="location:2")

    def test_two_such_columns(self):
        self.follow(placed("a,b", "POINT(-73.5 40.25),POINT(1 2)"))

    def test_another_place_is_noted(self):
        self.follow_note(placed("wkt,x,y", "POINT(-73.5 40.25),3,4"))
        self.check(placed("location,lon,lat", '"(40.25, -73.5)",-73.5,40.25'))
        self.assertEqual(self.notes(), "")

    def test_a_coordinate_in_parts(self):
        for header, cells in (
                ("lon,lon_ref,lat,lat_ref", "73.5,W,40.25,N"),
                ("lat,NS,lon,EW", "40.25,N,-73.5,W"),
                ("lon,lat,wind", "-73.5,40.25,S"),
                ("lat_deg,lat_min,lon_deg,lon_min", "40,15,-73,30"),
                ("lat,lat_min,lat_sec,lon,lon_min,lon_sec,lon_dir",
                 "40,14,60,73,30,0,W")):
            self.check(placed(header, cells))
        self.follow_note(placed("Longitude (W),Latitude (N)", "73.5,40.25"))

    def test_degrees_and_minutes_run_together(self):
        self.assert_refused(placed("lon,lat", "-7330.0,4015.5"), "NMEA")
        self.check(placed("lon,lat", "-73 30.0,40 15.0"))

    def test_geocentric_axes(self):
        content = placed("x,y,z", "1384551,-4674168,4099244")
        self.assert_refused(content, "geocentric")
        self.assert_refused(content, "geocentric", SIZE=500)
        self.check(placed("x,y,z", "583000,6340000,12"),
                   [(row[0], 583000, 6340000, 1) for row in TRUTH], SIZE=500)

    def test_other_shapes_are_skipped(self):
        self.check(placed("wkt", "POINT(-73.5 40.25)")
                   + '2023-04-01 10:00,"LINESTRING(1.5 2.5, 3.5 4.5)"\n')
        self.assertEqual(list(self.skipped()), ["the place is not a point"])

    def test_scaled_integers(self):
        self.check(placed("longitudeE7,latitudeE7", "-735000000,402500000"))
        self.follow(placed("lon,lat", "-735000000,402500000"))
        self.follow(placed("lon,lat", "-735000000.0,402500000.0"))
        self.follow(placed("lon,lat", "-7350,4025"))
        self.follow(placed("x,y", "-73500000,40250000"))

    def test_other_units(self):
        for header, degree in (("lon_rad,lat_rad", math.pi / 180),
                               ("position_long,position_lat", 2**31 / 180)):
            rows = self.read(placed(header, f"{LON * degree},{LAT * degree}"))
            self.assertAlmostEqual(rows[0][1], LON)
            self.assertAlmostEqual(rows[0][2], LAT)
        self.check(placed("a,b", "-4410,2415"), LON="a/60", LAT="b/60")
        self.assert_refused(placed("a,b", "1,2"), '"a/0"', LON="a/0", LAT="b")

    def test_wkt_whose_name_says_otherwise(self):
        self.follow(placed("lat_lng", "POINT(40.25 -73.5)"))
        self.check(placed("lat_lng", "POINT(-113.5 40.25)"),
                   [(row[0], -113.5, LAT, 1) for row in TRUTH])

    def test_values_past_the_limits_are_reported(self):
        self.assertEqual(len(self.read(
            "t,x,y,weight\n2023-04-01,1,2,3e9\n2023-04-01,2e9,2,1\n"
            "2023-04-01,500,600,1\n", SIZE="10 by 5")), 1)
        self.assertEqual(self.skipped(), {
            "the weight is over 1,000,000,000": (1, 2),
            "a coordinate is beyond 1,000,000,000": (1, 3)})

    def test_swapped_names_are_noted(self):
        content = placed("lon,lat", f"{LON},{LAT}")
        self.read(content, LON="lat", LAT="lon")
        self.check(content, **offered(self.notes()))


class Layout(KindsTest):
    def test_decimal_commas_are_no_delimiters(self):
        self.check(table("", "%F %T;1,5;-73,5;40,25"), LON=3, LAT=4)

    def test_text_that_holds_the_delimiter(self):
        def text(time):
            return "well, so, there" if time.day % 4 == 0 else "here"

        self.check(table("", lambda t: f"{text(t)}, {t}, 7, {LON}, {LAT}"),
                   TIME=2, LON=4, LAT=5)
        self.check(table("time,a,lon,lat,b",
                         lambda t: f"{t},{text(t)},{LON},{LAT},x"))
        self.assertIn("too many fields", self.notes())

    def test_a_split_number_is_no_text(self):
        self.check(placed("name,lon,lat", f"a,{LON},{LAT}")
                   + "2023-04-01,a,1,5,2\n")
        self.assertEqual(list(self.skipped()),
                         ["it has more fields than the header"])

    def test_entities(self):
        rows = self.read("t,lon,lat,id\n" + "".join(
            f"2023-04-01,1,2,{name}\n" for name in ("a", "A", "", " a")),
            ENTITY="id")
        self.assertEqual([row[4] for row in rows], [1, 2, 0, 1])
