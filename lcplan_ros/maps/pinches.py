"""Lanes that are drawn too narrow for a few metres, as where one opens into two. Drivers cut across there."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import grey_closing, minimum_filter1d

from lcplan_ros.maps.turning_room import PLAY
from lcplan_ros.world.body import Body
from lcplan_ros.world.corridor import SPACING, Corridor

LONGEST = 25.0  # m; a lane that is narrow for longer is no lane for this vehicle
_KEPT = 0.1  # m of a lane that it never lends, so that it still exists


def widen_pinches(corridor: Corridor, body: Body) -> None:
    """Where a lane is briefly too narrow for the body, move its borders into the lanes beside it."""
    width, needed, span = corridor.width, 2.0 * (body.half_width + PLAY), round(LONGEST / SPACING) | 1
    for row in np.flatnonzero(((width > 0.0) & (width < needed)).any(axis=1)):
        around = np.minimum(grey_closing(width[row], span, mode="nearest"), needed)
        wanted = around * (around > 2.0 * body.half_width) * (minimum_filter1d(width[row], span) > 0.0)
        for side in (side for side in (-1, 1) if 0 <= row + side < len(width)):
            lent = np.maximum(np.minimum(wanted - width[row], width[row + side] - _KEPT), 0.0)
            width[row] += lent
            width[row + side] -= lent
            corridor.centre[[row, row + side]] += 0.5 * side * lent
