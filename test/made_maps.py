"""Small maps in each format, made for the tests, and a way to follow a Navigator through one."""

import math
import os
from pathlib import Path

import numpy as np
import pytest

from lcplan_ros.world.corridor import TO_LEFT, TO_RIGHT

DATA = Path(os.environ.get("LCPLAN_PUBLIC_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def shared(name, library=None):
    """Return a file of the public data, or skip the test."""
    if library:
        pytest.importorskip(library)
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in {DATA}")
    return DATA / name


def straight(y, start=0.0, end=1000.0):
    return np.array([[start, y], [end, y]])


def arc(radius, angle, points, centre=(0.0, 0.0)):
    """An anticlockwise arc from the point below the centre."""
    turn = np.linspace(0.0, angle, points)
    return np.column_stack([radius * np.sin(turn), -radius * np.cos(turn)]) + centre


def follow(navigator, x, y, yaw, metres):
    """Return the poses of a point that keeps its lane, and hops to the next when the route needs it."""
    poses = []
    for _ in range(int(metres / 2)):
        corridor = navigator.corridor(x, y, yaw)
        s, d, _ = corridor.to_lane(np.array([[x, y]]))[0]
        lane, ahead = corridor.lane_at(s, d), round(s + 2)
        if ahead >= len(corridor.line):
            break
        for step, side in ((1, TO_LEFT), (-1, TO_RIGHT)):
            due = corridor.leave_by[lane] - s < 45.0 and corridor.exits[lane, ahead] & side
            if due and corridor.leave_by[lane + step] > corridor.leave_by[lane]:
                lane += step
                break
        assert corridor.width[lane, ahead] > 0.0
        x, y, yaw = corridor.to_map(np.array([[ahead, corridor.centre[lane, ahead]]]))[0].tolist()
        poses.append((x, y, yaw))
    return np.array(poses)


def xodr_lane(number, mark='type="broken"', extra=""):
    width = '<width sOffset="0" a="3.5" b="0" c="0" d="0"/>'
    return f'<lane id="{number}" type="driving">{width}<roadMark sOffset="0" {mark}/>{extra}</lane>'


def xodr(rule="RHT", x=0.0, y=0.0, mark='type="broken"', inside="", lane_extra=""):
    """A road of 400 m along x with two lanes each way; `mark` lies between those of one direction."""
    left = xodr_lane(2, 'type="solid"') + xodr_lane(1, mark)
    right = xodr_lane(-1, mark, lane_extra) + xodr_lane(-2, 'type="solid"')
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<OpenDRIVE><header revMajor="1" revMinor="6" name="Große Straße"/>
  <road id="main" junction="-1" length="400" rule="{rule}"><link/>
    <planView><geometry s="0" x="{x}" y="{y}" hdg="0" length="400"><line/></geometry></planView>
    <lanes><laneSection s="0">
      <left>{left}</left><center><lane id="0" type="none"/></center><right>{right}</right>
    </laneSection></lanes>{inside}
  </road>
</OpenDRIVE>
"""


def osm(node=None, middle="dashed", more="", first_lanelet=""):
    """Two lanelets of 200 m toward -x, at y = 1.75 (the right one) and y = -1.75."""
    node = node or (lambda x, y: f'lat="" lon=""><tag k="local_x" v="{x}"/><tag k="local_y" v="{y}"/>')
    places = {1: (200, 3.5), 2: (0, 3.5), 3: (200, 0), 4: (0, 0), 5: (200, -3.5), 6: (0, -3.5)}
    places |= {7: (50, 3.5), 8: (50, -3.5)}
    lines = [f'<node id="{i}" {node(*place)}</node>' for i, place in places.items()]
    for way, (a, b), kind in ((11, (1, 2), "solid"), (12, (4, 3), middle), (13, (5, 6), "solid")):
        tags = f'<tag k="type" v="line_thin"/><tag k="subtype" v="{kind}"/>'
        lines.append(f'<way id="{way}"><nd ref="{a}"/><nd ref="{b}"/>{tags}</way>')
    for number, left, right, extra in ((21, 12, 11, first_lanelet), (22, 13, 12, "")):
        lines.append(
            f'<relation id="{number}"><member type="way" role="left" ref="{left}"/>'
            f'<member type="way" role="right" ref="{right}"/>{extra}<tag k="type" v="lanelet"/>'
            '<tag k="subtype" v="road"/><tag k="speed_limit" v="36"/></relation>'
        )
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', "<osm>", *lines, more, "</osm>\n"])


def commonroad(middle="dashed", length=100.0):
    """Two lanelets along x, at y = 0 and y = 3.5."""

    def bound(side, y, marking):
        points = "".join(f"<point><x>{x}</x><y>{y}</y></point>" for x in (0.0, length))
        return f"<{side}Bound>{points}<lineMarking>{marking}</lineMarking></{side}Bound>"

    return f"""<?xml version="1.0" encoding="UTF-8"?>
<commonRoad commonRoadVersion="2020a" benchmarkID="ZAM_Test-1_1_T-1" timeStepSize="0.1"
 author="" affiliation="" source="" date="2020-01-01"><scenarioTags/>
<lanelet id="1">{bound("left", 1.75, middle)}{bound("right", -1.75, "solid")}
  <adjacentLeft ref="2" drivingDir="same"/><laneletType>highway</laneletType></lanelet>
<lanelet id="2">{bound("left", 5.25, "solid")}{bound("right", 1.75, middle)}
  <adjacentRight ref="1" drivingDir="same"/><laneletType>highway</laneletType></lanelet>
</commonRoad>
"""


def heading_error(a, b):
    return np.abs(np.remainder(np.subtract(a, b) + math.pi, math.tau) - math.pi)


class Lanelets:
    """Builds a Local Lanelet2 map of lanelets 3.5 m wide, each given by its centre line."""

    def __init__(self):
        self._nodes, self._ways, self._relations = {}, {}, []

    def way(self, points, **tags):
        places = [tuple(np.round(point, 3) + 0.0) for point in np.array(points, float)]
        nodes = tuple(self._nodes.setdefault(place, 10_000 + len(self._nodes)) for place in places)
        return self._ways.setdefault(nodes, (5_000 + len(self._ways), tags))[0]

    def relation(self, number, members, **tags):
        listed = "".join(f'<member type="{kind}" role="{role}" ref="{ref}"/>' for kind, role, ref in members)
        self._relations.append(f'<relation id="{number}">{listed}{_tags(tags)}</relation>')

    def lanelet(self, number, centre, headings=None, rules=(), **tags):
        headings = np.zeros(len(centre)) if headings is None else headings
        aside = 1.75 * np.column_stack([-np.sin(headings), np.cos(headings)])
        sides = (("left", centre + aside), ("right", centre - aside))
        members = [("way", role, self.way(line, type="line_thin", subtype="dashed")) for role, line in sides]
        members += [("relation", "regulatory_element", rule) for rule in rules]
        self.relation(number, members, type="lanelet", subtype="road", **tags)

    def light(self, number, line):
        lamp = self.way(np.add(line, [15.0, 0.0]), type="traffic_light")
        members = [("way", "refers", lamp), ("way", "ref_line", self.way(line, type="stop_line"))]
        self.relation(number, members, type="regulatory_element", subtype="traffic_light")

    def text(self):
        nodes = [
            f'<node id="{i}" lat="" lon="">{_tags({"local_x": x, "local_y": y})}</node>'
            for (x, y), i in self._nodes.items()
        ]
        ways = [
            f'<way id="{i}">' + "".join(f'<nd ref="{node}"/>' for node in own) + f"{_tags(tags)}</way>"
            for own, (i, tags) in self._ways.items()
        ]
        return "\n".join(["<osm>", *nodes, *ways, *self._relations, "</osm>"])


def _tags(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def junction():
    """Lanelet 1 runs along y = -100 to x = 50. From there 2 and 4 go straight on, and 3 and 5 turn right.

    Light 70 holds for 2 and light 71 for 3, both from a line at x = 47 that lies across lanelet 1.
    """
    made, turn = Lanelets(), np.linspace(0.0, math.pi / 2, 13)
    for light in (70, 71):
        made.light(light, [[47.0, -101.75], [47.0, -98.25]])
    made.lanelet(1, straight(-100.0, -30.0, 50.0))
    made.lanelet(2, straight(-100.0, 50.0, 70.0), rules=[70], turn_direction="straight")
    bend = np.column_stack([50.0 + 12.0 * np.sin(turn), -112.0 + 12.0 * np.cos(turn)])
    made.lanelet(3, bend, -turn, rules=[71], turn_direction="right")
    made.lanelet(4, straight(-100.0, 70.0, 200.0))
    made.lanelet(5, np.array([[62.0, -112.0], [62.0, -200.0]]), np.full(2, -math.pi / 2))
    return made


def xodr_road(name, start, shape, length, links="", lanes=(-1,), junction="-1", lane_links="", more=""):
    """A road of one geometry from `start`, which is x, y and heading. Its lanes are 3.5 m wide."""
    x, y, heading = start
    sides = {
        side: "".join(
            xodr_lane(n, extra=f"<link>{lane_links}</link>") for n in lanes if (n > 0) == (side == "left")
        )
        for side in ("left", "right")
    }
    return f"""<road id="{name}" junction="{junction}" length="{length}"><link>{links}</link>
      <planView><geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="{length}">{shape}</geometry>
      </planView>
      <lanes><laneSection s="0"><left>{sides["left"]}</left><center><lane id="0" type="none"/></center>
      <right>{sides["right"]}</right></laneSection></lanes>{more}</road>"""


def xodr_link(way, name, kind="road"):
    contact = f'contactPoint="{"start" if way == "successor" else "end"}"' if kind == "road" else ""
    return f'<{way} elementType="{kind}" elementId="{name}" {contact}/>'


def xodr_of(*parts):
    return f'<OpenDRIVE><header revMajor="1" revMinor="7"/>{"".join(parts)}</OpenDRIVE>'


def town():
    """A street along x with a junction from x = 60 to 72, and one from 112 to 124 with a turn to the left."""

    def street(name, start, length, before=None, after=None):
        ends = (("predecessor", before), ("successor", after))
        return xodr_road(
            name, start, "<line/>", length, "".join(xodr_link(w, j, "junction") for w, j in ends if j)
        )

    def across(name, junction, x, shape, length, before, after):
        links, lanes = (
            xodr_link("predecessor", before) + xodr_link("successor", after),
            '<predecessor id="-1"/>',
        )
        road = xodr_road(
            name, (x, 0, 0), shape, length, links, (-1,), junction, lanes + '<successor id="-1"/>'
        )
        way = f'incomingRoad="{before}" connectingRoad="{name}" contactPoint="start"'
        return road, f'<connection id="{name}" {way}><laneLink from="-1" to="-1"/></connection>'

    first = across(11, 100, 60, "<line/>", 12, 1, 2)
    straight_on = across(21, 200, 112, "<line/>", 12, 2, 3)
    left = across(22, 200, 112, '<arc curvature="0.1"/>', 5 * math.pi, 2, 4)
    return xodr_of(
        street(1, (0, 0, 0), 60, after=100),
        street(2, (72, 0, 0), 40, 100, 200),
        street(3, (124, 0, 0), 80, 200),
        street(4, (122, 10, math.pi / 2), 80, 200),
        *(road for road, _ in (first, straight_on, left)),
        f'<junction id="100">{first[1]}</junction><junction id="200">{straight_on[1]}{left[1]}</junction>',
    )
