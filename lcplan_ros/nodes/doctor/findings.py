"""Compares what was heard on each topic with what the stack needs of it."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from typing import NamedTuple

from lcplan_ros.nodes.doctor.heard import Heard, Hearing
from lcplan_ros.nodes.doctor.needs import Need
from lcplan_ros.settings_file import NODES

OK, WARNING, PROBLEM = "ok", "warning", "problem"
_SLACK = 0.9  # of a rate, for jitter


class Finding(NamedTuple):
    level: str
    subject: str
    text: str
    remedy: str = ""


def best_of(need: Need, hearing: Hearing) -> tuple[str, Heard]:
    """Return the first of a need's topics that speaks, or else that is offered, with its type."""
    found = [(kind, hearing.topics[name]) for kind, name in need.topics]
    return min(found, key=lambda entry: (entry[1].last is None, not entry[1].publishers))


def examine(need: Need, hearing: Hearing) -> list[Finding]:
    kind, heard = best_of(need, hearing)
    if need.output:
        return list(_output(need, kind, heard))
    if not heard.publishers:
        return list(_absent(need, hearing))
    faults = [
        Finding(PROBLEM, need.role, f"{heard.name} {text}", remedy)
        for text, remedy in _faults(need, kind, heard)
    ]
    rate = f" at {rate_of(heard):.3g} Hz" if need.rate and not faults else ""
    return faults or [Finding(OK, need.role, heard.name + rate)]


def rate_of(heard: Heard) -> float:
    """Return the rate by the stamps, which holds on any clock. Lost messages and jumps do not count."""
    steps = [b - a for a, b in zip(heard.stamps, heard.stamps[1:], strict=False) if b > a]
    return 1.0 / statistics.median(steps) if steps else 0.0


def _absent(need: Need, hearing: Hearing) -> Iterator[Finding]:
    names = " or ".join(hearing.topics[name].name for _, name in need.topics)
    kinds = {kind for kind, _ in need.topics if not kind.startswith("std_msgs/")}
    others = sorted(name for name, offered in hearing.graph.items() if kinds.intersection(offered))
    hint = f"; its type is on {', '.join(others)}" if others else ""
    if need.remedy:
        yield Finding(
            WARNING if need.optional else PROBLEM, need.role, f"nobody publishes {names}{hint}", need.remedy
        )


def _faults(need: Need, kind: str, heard: Heard) -> Iterator[tuple[str, str]]:
    for offer in heard.publishers:
        if offer.kind != kind:
            yield f"is {offer.kind} from {offer.node}", f"publish {kind}"
        elif (need.latched or need.reliable) and not offer.reliable:
            yield f"is best-effort from {offer.node}, and never arrives", "publish it reliably"
        elif need.latched and not offer.latched:
            yield f"is volatile from {offer.node}, and never arrives", "publish it as transient local"
    if len(heard.publishers) > 1 and (need.rate or need.role == "clock"):
        yield f"has several publishers: {', '.join(a.node for a in heard.publishers)}", "stop all but one"
    if heard.unreadable:
        yield "cannot be read", heard.unreadable
    elif heard.last is None and not need.silent and any(offer.kind == kind for offer in heard.publishers):
        yield "has a publisher, but nothing came", need.remedy or "check that node"
    elif heard.last is not None and rate_of(heard) < _SLACK * need.rate:
        yield (
            f"comes at {rate_of(heard):.3g} Hz",
            f"it needs {need.rate:.3g} Hz; if time stands still, let it run",
        )


def _output(need: Need, kind: str, heard: Heard) -> Iterator[Finding]:
    readers = [
        a
        for a in heard.subscribers
        if a.node.rpartition("/")[2] not in NODES or a.node.endswith("/simulator")
    ]
    rivals = [a.node for a in heard.publishers if a.node.rpartition("/")[2] not in NODES]
    faults = [
        (f"is read as {a.kind} by {a.node}", f"it is written as {kind}") for a in readers if a.kind != kind
    ]
    faults += [
        (f"is read as transient local by {a.node}", "read it as volatile") for a in readers if a.latched
    ]
    faults += [(f"is also written by {node}", "stop that node: the two would fight") for node in rivals]
    yield from (Finding(PROBLEM, need.role, f"{heard.name} {text}", remedy) for text, remedy in faults)
    if not readers:
        yield Finding(
            WARNING if need.optional else PROBLEM, need.role, f"nobody reads {heard.name}", need.remedy
        )
    elif not faults:
        yield Finding(
            OK, need.role, f"{heard.name} is read by {', '.join(sorted({a.node for a in readers}))}"
        )
