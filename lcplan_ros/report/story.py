"""A drive in words: how it ended and why, and why the car did what it did at one moment."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lcplan_ros.report.log import REFUSAL, Frame, Log
from lcplan_ros.world.outputs import UNVERIFIED, Candidate, Deliberation

LEAST = 0.05  # s of cost that are worth a mention
HARD = 4.0  # m/s² of braking forced on another driver that are worth a mention
STANDS = 3.0  # s at rest from which the end of a drive is a standstill


def in_short(summary: Mapping[str, Any], log: Log) -> str:
    """Return one sentence with the outcome and its cause."""
    if "outcome" not in summary:
        return _replayed(summary)
    tell = {"contact": _contact, "off_road": _off_road, "timeout": _timeout, "merged": _merged}
    sentence = tell.get(summary["outcome"], _completed)(summary, log)
    if summary.get("goal_reached"):
        sentence += ", and it reached its goal"
    elif summary.get("goal_reached") is False and summary["outcome"] in ("merged", "completed", "timeout"):
        sentence += f", but it missed its goal: {summary['goal_missed']}"
    return sentence + (
        f"; that is not the right result: {summary['wrong']}." if summary.get("wrong") else "."
    )


def why(frame: Frame) -> str:
    """Say why the car does or does not change lane. The refusals themselves stand with the candidates."""
    if frame.deliberation is None or not frame.deliberation.candidates:
        return ""
    candidates = frame.deliberation.candidates
    chosen = next((candidate for candidate in candidates if candidate.chosen), None)
    if chosen is None:
        return "The guard let no candidate through, so the car drives its escape."
    if chosen is not candidates[0] and candidates[0].refusal:
        return f"The guard refused the cheapest, “{candidates[0].name}”, so the car takes “{chosen.name}”."
    if chosen.side:
        return _going(frame, frame.deliberation, chosen)
    if (change := next((candidate for candidate in candidates if candidate.side), None)) is None:
        return "It does not change lane, because no lane that it may enter is better than its own."
    if change.refusal:
        return f"It does not change lane, because the guard refused “{change.name}”."
    return f"It does not change lane, because “{change.name}” {_dearer(change, chosen)}."


def dearest_terms(candidate: Candidate, against: Candidate | None) -> str:
    """Name the terms that make one candidate dearer than another, or else its own largest."""
    less = against.terms if against and against is not candidate else {}
    extra = sorted(
        ((cost - less.get(term, 0.0), term) for term, cost in candidate.terms.items()), reverse=True
    )
    sign = "+" if less else ""
    return ", ".join(f"{term} {sign}{cost:.1f} s" for cost, term in extra[:3] if cost >= LEAST)


def _dearer(candidate: Candidate, chosen: Candidate) -> str:
    terms = dearest_terms(candidate, chosen)
    return f"costs {candidate.cost - chosen.cost:.1f} s more than “{chosen.name}”" + f" ({terms})" * bool(
        terms
    )


def _going(frame: Frame, deliberation: Deliberation, chosen: Candidate) -> str:
    stay = next((candidate for candidate in deliberation.candidates if not candidate.side), None)
    since = f" Staying costs {stay.cost - chosen.cost:.1f} s more." if stay else ""
    if frame.status.state == "change":
        return f"It goes {chosen.name}.{since}"
    doing = (
        "edges toward the gap until that driver gives way or the car is far enough ahead"
        if frame.status.state == "probe"
        else "first has to draw level with the gap and match its speed"
    )
    return f"It means to go {chosen.name}, but the cheapest way there does not go in yet: it {doing}.{since}"


def _replayed(summary: Mapping[str, Any]) -> str:
    cycles, refused = summary.get("cycles", 0), summary.get("refusals", 0)
    duration, unverified = summary.get("duration", 0.0), summary.get("unverified_cycles", 0)
    return (
        f"The stack planned {cycles} cycles in {duration:.1f} s of recording; the guard refused a plan in "
        f"{refused} of them, and found no verified way out in {unverified}."
    )


def _contact(summary: Mapping[str, Any], log: Log) -> str:
    hit = summary["contact"]
    where = "ahead of it" if hit["ahead"] > 0.0 else "behind it"
    if abs(hit["ahead"]) < 0.5 * log.length:
        where = "on its left" if hit["left"] > 0.0 else "on its right"
    doing = f"at {hit['ego_speed']:.1f} m/s" if hit["ego_speed"] > 0.05 else "while standing"
    sentence = f"The car had contact with vehicle {hit['vehicle']}, {where}, after {hit['time']:.1f} s"
    return f"{sentence} and {doing}; {_warning(log, hit['time'])}"


def _off_road(summary: Mapping[str, Any], log: Log) -> str:
    return f"The car left the road after {summary['duration']:.1f} s; {_warning(log, summary['duration'])}"


def _warning(log: Log, time: float) -> str:
    """Say since when the guard had seen harm coming."""
    first = None
    for frame in (frame for frame in log.frames if frame.time <= time):
        first = (first or frame) if frame.status.reason.startswith(UNVERIFIED) else None
    if first is None:
        return "the guard had not seen that coming"
    return f"from {first.time:.1f} s it had no verified way out, because {first.status.refusal}"


def _timeout(summary: Mapping[str, Any], log: Log) -> str:
    task = "merge" if summary.get("merged") is False else "reach the finish"
    return f"The car did not {task} in {summary['duration']:.1f} s; {_at_the_end(summary, log)}"


def _at_the_end(summary: Mapping[str, Any], log: Log) -> str:
    stood = summary.get("stands_for", 0.0)
    reason = log.frames[-1].status.reason if log.frames else "none"
    when = f"it stood for the last {stood:.0f} s, and" if stood > STANDS else "at the end"
    return f"{when} its reason was “{reason}”"


def _merged(summary: Mapping[str, Any], log: Log) -> str:
    notes = [note for note in log.notes if note.kind != REFUSAL]
    change = next(
        (note.text for note in reversed(notes) if note.kind == "change" and "; entering" in note.text), ""
    )
    motive, _, gap = change.partition("; entering ")
    probed = float(sum(note.end - note.start for note in notes if note.kind == "probe"))
    where, because = f" into {gap.partition(' (')[0]}" * bool(gap), f" (“{motive}”)" * bool(motive)
    first = f"probed for {probed:.1f} s first, and " * (probed > 0.25)
    sentence = f"The car merged{where} in {summary['merge_time']:.1f} s{because}; it {first}touched nothing"
    forced = summary.get("forced_braking") or 0.0
    return sentence + (f", though a driver behind had to brake at {forced:.1f} m/s²" if forced > HARD else "")


def _completed(summary: Mapping[str, Any], log: Log) -> str:
    way = summary["mean_speed"] * summary["duration"]
    harm = "in which a recorded car ran into its back" if summary.get("rear_ended_by") else "with no contact"
    sentence = f"The car drove {way:.0f} m on the road in {summary['duration']:.1f} s, {harm}"
    return f"{sentence}; {_at_the_end(summary, log)}" if summary.get("stands_for", 0.0) > STANDS else sentence
