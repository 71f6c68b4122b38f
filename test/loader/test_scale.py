"""Picking a size and a window."""

import unittest
from datetime import timedelta

import support  # noqa: F401
from loader import scale

HOUR = timedelta(hours=1)


class Scale(unittest.TestCase):
    def test_a_city_over_a_week(self):
        spread = scale.Spread(-74.05, -73.9, 40.68, 40.81, timedelta(days=7))
        self.assertEqual(scale.size_for(spread), "500 m")
        for rows, tick, window in ((10**6, HOUR / 60, "1 hour"),
                                   (300, HOUR / 60, "1 day"),
                                   (10**6, 24 * HOUR, "1 day")):
            longest = scale.longest_window(spread, rows)
            self.assertEqual(scale.window_for(longest, tick), window)

    def test_one_point_at_one_moment(self):
        spread = scale.Spread(1, 1, 2, 2, timedelta())
        self.assertEqual(scale.size_for(spread), "10 m")
        self.assertEqual(scale.window_for(spread.span, 24 * HOUR), "1 day")
