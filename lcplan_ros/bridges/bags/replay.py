"""Plans through a recorded drive, in open loop: the car goes where it went, whatever is planned."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lcplan_ros.bridges.bags.feed import Feed, Step
from lcplan_ros.bridges.bags.recorder import Recorder
from lcplan_ros.bridges.bags.setting_up import SetUp, set_up
from lcplan_ros.bridges.bags.storage import is_part, open_bag
from lcplan_ros.bridges.bags.tally import Tally
from lcplan_ros.driver import Driver, Output
from lcplan_ros.report.log import Log
from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import naming
from lcplan_ros.world.inputs import Obstacle

_MAX_WARNINGS = 50


@dataclass(frozen=True)
class Job:
    bag: Path
    map: Path | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # by dotted name; they overrule the bag's
    topics: Mapping[str, str | None] = field(default_factory=dict)  # by role; "none" leaves one out
    record: Path | None = None  # where to write the bag of the outputs
    explain: bool = False  # whether the log is to hold what each cycle weighed

    @property
    def inputs(self) -> list[Path | None]:
        """Return what no output may replace."""
        folder = self.bag.parent if self.bag.name == "metadata.yaml" else self.bag
        parts = [file for file in folder.glob("*") if is_part(file)]
        return [self.bag, self.map, *parts]


def replay(
    job: Job, warn: Warn | None = None, progress: Callable[[int, int], None] | None = None
) -> tuple[dict[str, Any], Log]:
    """Return the summary and the log. `progress` gets the odometry messages done, and their number."""
    warnings: list[str] = []

    def once(text: str) -> None:
        if text not in warnings and len(warnings) < _MAX_WARNINGS:
            warnings.append(text)
            if warn:
                warn(text)

    with open_bag(job.bag, once) as bag, contextlib.ExitStack() as stack:
        with naming(job.bag):
            setup = set_up(bag, job.topics, job.settings, job.map, once)
        recorder = None
        if job.record is not None:
            recorder = stack.enter_context(Recorder(job.record, setup.road, setup.config, job.inputs))
            recorder.frame = setup.source.frame
        feed, player = Feed(bag, setup.source, once), _Player(setup, job.settings, recorder, once)
        tally = Tally(job.bag.resolve().name, setup.road, setup.config, job.explain)
        for step in feed:
            output = player.play(step)
            for observed, lights in step.lights:
                tally.lights.observe(observed, lights)
            tally.add(step.time, step.ego, player.seen, output)
            if progress:
                progress(feed.passed, bag.counts[setup.source.topics["odometry"]])
        with naming(job.bag):
            feed.check_used()
    if not player.planned:
        once(f"nothing was planned: {player.reason}")
    described = {"bag": str(job.bag), "topics": dict(setup.source.topics), "map": setup.road_origin}
    return {**described, **tally.summary(), "warnings": warnings}, tally.log


class _Player:
    """Gives each step to the Driver, and to the recorder if there is one."""

    def __init__(self, setup: SetUp, own: Mapping[str, Any], recorder: Recorder | None, warn: Warn) -> None:
        """The user's `own` settings overrule those that changed during the recording."""
        self._own = own
        config = setup.config.updated({"control.watch_response": False})  # the car heeds none of our commands
        self._driver, self._recorder, self._warn = Driver(setup.road, config), recorder, warn
        self._empty_road = "obstacles" not in setup.source.topics
        self._first_requests = [] if setup.config.ros.request == "auto" else [setup.config.ros.request]
        self.seen: tuple[float, list[Obstacle]] = (math.nan, [])
        self.planned, self.reason = False, ""

    def play(self, step: Step) -> Output:
        self._operate(step)
        for observed, lights in step.lights:
            self._driver.intake.observe_lights(observed, lights)
            if self._recorder:
                self._recorder.lights(step.time, lights, observed)
        observations = [(step.time, [])] if self._empty_road else step.observations
        for observed, earlier in observations[:-1]:
            self._driver.intake.observe(observed, earlier)
        self.seen = observations[-1] if observations else self.seen
        obstacles = self.seen[1] if observations else None
        output = self._driver.step(
            step.time, step.ego, obstacles, obstacles_time=self.seen[0], costmap=step.costmap
        )
        self.planned |= not output.scene.fault
        self.reason = output.status.reason
        if self._recorder:  # without the planning time, so that the same bag gives the same bytes
            timeless = dataclasses.replace(output, status=dataclasses.replace(output.status, plan_ms=0.0))
            self._recorder.step(step.time, step.ego, obstacles, self.seen[0], step.costmap, timeless)
        return output

    def _operate(self, step: Step) -> None:
        """Pass on what the operator did."""
        t, recorder = step.time, self._recorder
        live = {name: value for name, value in step.settings.items() if name not in self._own}
        self._driver.configure(live)
        if recorder:
            recorder.live_settings(live)
        if step.engaged is not None:
            self._driver.engage(step.engaged)
            if recorder:
                recorder.engage(t, step.engaged)
        if step.goal is not None:
            try:
                self._driver.set_goal(*step.goal)
            except InputError as error:
                self._warn(str(error))
            if recorder:
                recorder.goal(t, *step.goal)
        for name in self._first_requests + [request.name.lower() for request in step.requests]:
            self._driver.request(name)
            if recorder:
                recorder.request(t, name)
        self._first_requests = []
