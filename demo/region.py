"""A row of surge.region, as the demos read it."""

from datetime import datetime
from typing import NamedTuple


class Region(NamedTuple):
    """The columns of surge.region that the demos need."""

    score: float
    west: float
    south: float
    east: float
    north: float
    current_count: int
    past_count: int
    as_of: datetime
