"""Tells the ego's road from one that passes over or under it, by the heights and slopes of two poses."""

from __future__ import annotations

from lcplan_ros.messages.common import Message, slope_of

HEADROOM = 2.5  # m by which something on the ego's road may lie off it, as a bus's or a walker's origin does
CREST_RADIUS = 2000.0  # m, of the crests and dips that may lie between the two


def on_another_level(ego: Message, other: Message) -> bool:
    """Say whether no road could join two poses, rising as it does under either of them."""
    dx, dy, dz = (getattr(other.position, axis) - getattr(ego.position, axis) for axis in "xyz")
    rises = [
        along_x * dx + along_y * dy
        for along_x, along_y in map(slope_of, (ego.orientation, other.orientation))
    ]
    slack = HEADROOM + (dx * dx + dy * dy) / (2.0 * CREST_RADIUS)
    return bool(all(dz > rise + slack for rise in rises) or all(dz < rise - slack for rise in rises))
