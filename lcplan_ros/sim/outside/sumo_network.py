"""The two SUMO sites, and their network and route files. libsumo comes without netconvert."""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

LANE_WIDTH = 3.5  # m


@dataclass(frozen=True)
class Site:
    """A main road in three edges, and beside the middle one a lane 0 that ends."""

    name: str
    lanes: int  # with lane 0
    begins: float  # x at which lane 0 begins, and ends
    ends: float
    length: float
    speed_limit: float
    exit_speed: float  # the limit after lane 0 has ended
    main_flow: float  # cars an hour in each lane of the main road
    side_flow: float  # and in lane 0
    warm_up: float  # s of traffic before the ego takes over a car
    take_over: tuple[float, float]  # x between which it does so


SITES = (
    Site("lane drop", 2, 20.0, 400.0, 800.0, 13.9, 8.0, 1500.0, 900.0, 120.0, (250.0, 340.0)),
    Site("on-ramp", 3, 400.0, 650.0, 1900.0, 27.8, 27.8, 1700.0, 500.0, 50.0, (405.0, 430.0)),
)
_EDGES = ("before", "beside", "after")


def network(site: Site) -> bytes:
    net = Element("net", version="1.20")
    bounds = f"0,0,{site.length},{site.lanes * LANE_WIDTH}"
    _add(net, "location", netOffset="0,0", convBoundary=bounds, origBoundary=bounds, projParameter="!")
    xs = (0.0, site.begins, site.ends, site.length)
    incoming: list[list[str]] = [[]]
    for i, name in enumerate(_EDGES):
        edge = _add(net, "edge", id=name, to=f"n{i + 1}", **{"from": f"n{i}"})
        speed = site.exit_speed if name == "after" else site.speed_limit
        for index, lane in enumerate(range(name != "beside", site.lanes)):
            y = lane * LANE_WIDTH
            shape, length = f"{xs[i]},{y} {xs[i + 1]},{y}", xs[i + 1] - xs[i]
            _add(
                edge,
                "lane",
                id=f"{name}_{index}",
                index=index,
                speed=speed,
                length=length,
                width=LANE_WIDTH,
                shape=shape,
            )
        incoming.append([lane.attrib["id"] for lane in edge])
    for i, x in enumerate(xs):
        kind = "unregulated" if 0 < i < len(_EDGES) else "dead_end"
        _add(net, "junction", id=f"n{i}", type=kind, x=x, y=0.0, incLanes=" ".join(incoming[i]), intLanes="")
    for lane in range(1, site.lanes):
        for source, target, lanes in (
            ("before", "beside", (lane - 1, lane)),
            ("beside", "after", (lane, lane - 1)),
        ):
            ends = {"from": source, "to": target, "fromLane": lanes[0], "toLane": lanes[1]}
            _add(net, "connection", dir="s", state="M", **ends)
    return bytes(tostring(net))


def routes(site: Site) -> bytes:
    """Drivers are SUMO's defaults. Those of lane 0 use it nearly to its end, as they do in a queue."""
    root = Element("routes")
    size = {"length": 4.0, "width": 1.8}
    _add(root, "vType", id="main", **size)
    _add(root, "vType", id="side", lcStrategic=0.3, lcSpeedGain=0.0, **size)
    flows: list[tuple[str, tuple[str, ...], int, float, object]]
    flows = [("main", _EDGES, lane, site.main_flow, "avg") for lane in range(site.lanes - 1)]
    flows.append(("side", _EDGES[1:], 0, site.side_flow, min(0.7 * site.speed_limit, 20.0)))
    for kind, edges, lane, rate, speed in flows:
        timing = {"begin": 0, "end": 3600, "period": f"exp({rate / 3600.0})"}
        flow = _add(root, "flow", id=f"{kind}{lane}", type=kind, departLane=lane, departSpeed=speed, **timing)
        _add(flow, "route", edges=" ".join(edges))
    return bytes(tostring(root))


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
