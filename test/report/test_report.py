"""What is written about a drive."""

import io
import json
import math
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image
from scripted import drive_blindly

from lcplan_ros.report import pictures
from lcplan_ros.report.log import Frame, Log, boxes_of
from lcplan_ros.report.page import write_report
from lcplan_ros.sim.catalog import open_world
from lcplan_ros.sim.episode import run_episode
from lcplan_ros.support.errors import InputError
from lcplan_ros.world.inputs import EgoState, Obstacle
from lcplan_ros.world.outputs import Command, Status

MARKUP = '</script><!--<img src=x onerror="alert(1)"> & é'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    @property
    def drive(self):
        return json.loads(
            next(text for text in self.texts if text.startswith('{"size"')), parse_constant=pytest.fail
        )


def frame(time, status, x=0.0, others=()):
    return Frame(time, EgoState(x, 0.0, 0.0, 1.0), boxes_of(others), Command(time, 0.0, 1.0, 0.0), status)


def test_users_text_stays_text(tmp_path):
    log = Log(MARKUP, 4.0, 1.8)
    log.add(frame(0.0, Status("stop", MARKUP, refusal=MARKUP[::-1], costs={MARKUP: 1.0, "other": 2.0})))
    write_report(tmp_path, {"scenario": MARKUP}, log)
    page = Page(tmp_path / "report.html")
    assert (page.tags.count("script"), "img" in page.tags, set(page.links)) == (2, False, {"#t=0.00"})
    assert page.texts.count(MARKUP) == 5  # title, heading, legend, summary and reason
    assert page.texts.count(MARKUP[::-1]) == 1
    assert page.drive["frames"][0]["refusal"] == MARKUP[::-1]


def test_a_recording_with_bad_numbers_and_a_looping_clock_still_gives_strict_json(tmp_path):
    log, status = Log("bag", 4.0, 1.8), Status("keep", "", costs={"velocity": math.inf})
    for time, x in ((100.0, 0.0), (100.1, math.nan), (100.2, 2.0), (100.0, 3.0), (100.1, 4.0)):
        log.add(frame(time, status, x, [Obstacle(1, math.nan, 0, 0, 0, 4, 2), Obstacle(2, 9, 0, 0, 0, 4, 2)]))
    write_report(tmp_path, {"min_clearance": math.inf}, log)
    frames = Page(tmp_path / "report.html").drive["frames"]
    assert [(f["time"], len(f["others"])) for f in frames] == [(0.0, 1), (0.2, 1), (0.2, 1), (0.3, 1)]
    assert json.loads((tmp_path / "summary.json").read_text()) == {"version": 1, "min_clearance": None}


def test_a_long_log_thins_its_frames_but_keeps_each_refusal():
    log = Log("long", 4.0, 1.8, limit=100)
    for i in range(10_000):
        log.add(frame(0.1 * i, Status("keep", "", refusal="vehicle 7" if i in (33, 34, 9001) else "")))
    assert 50 <= len(log.frames) <= 100
    assert np.ptp(np.diff([f.time for f in log.frames])) < 1e-9
    spans = [(note.start, note.end) for note in log.notes if note.kind == "refusal"]
    assert np.allclose(spans, [(3.3, 3.4), (900.1, 900.1)])


def test_a_refusal_is_listed_once_however_often_it_comes(tmp_path):
    log, refusal = Log("", 4.0, 1.8), "vehicle 7 is alongside"
    for i in range(30):
        refused = Status("stop", f"following the escape: {refusal}", refusal)
        log.add(frame(0.1 * i, refused if i % 10 < 3 else Status("keep", f"the lane ends in {90 - i} m")))
    write_report(tmp_path, {}, log)
    page = Page(tmp_path / "report.html")
    assert sum(refusal in text for text in page.texts if not text.startswith('{"size"')) == 1
    assert json.dumps(page.drive["frames"][0]).count(refusal) == 1 and len(page.links) == 3 + 6


def test_a_contact_is_told_with_its_cause(tmp_path):
    (tmp_path / "a.yaml").write_text("{road: {lanes: 1}, ego: {speed: 25}, cars: [{s: 20, model: parked}]}")
    said = run_episode(open_world(str(tmp_path / "a.yaml"))).summary["in_short"]
    assert said.startswith("The car had contact with vehicle 1, ahead of it, after 0.7 s")
    assert "from 0.0 s it had no verified way out, because vehicle 1 is ahead" in said


def test_the_terms_of_a_candidate_add_up_to_its_cost_and_asking_for_them_changes_nothing():
    plain, explained = (run_episode(open_world("sheng-2"), explain=explain).log for explain in (False, True))
    assert [frame.ego for frame in plain.frames] == [frame.ego for frame in explained.frames]
    for frame in explained.frames[::10]:
        candidates = frame.deliberation.candidates
        assert [sum(it.terms.values()) for it in candidates] == pytest.approx(
            [it.cost for it in candidates], abs=0.01
        )
        for chosen in (it for it in candidates if it.chosen):
            assert np.hypot(*(chosen.path[2] - frame.plan[8, 1:3])) < 0.5


def test_a_report_never_replaces_an_input(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="would replace the input"):
        write_report(tmp_path, {}, Log("", 4.0, 1.8), inputs=[tmp_path / "report.html"])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("report.html", "mine")]


def test_the_animation_plays_in_real_time_and_shows_the_ego_where_it_is():
    world = open_world("sheng-1")
    log = drive_blindly(world, 10.0).log
    gif = Image.open(io.BytesIO(pictures.animation(log)))
    assert gif.n_frames * gif.info["duration"] / 1e3 == pytest.approx(world.time, abs=0.2)
    rows, columns = np.nonzero((np.array(gif.convert("RGB")) == (0x3F, 0xA7, 0xFF)).all(axis=2))
    assert np.ptp(columns) / np.ptp(rows) == pytest.approx(4.0 / 1.8, rel=0.1)
    assert rows.min() > pictures.HEIGHT / 2  # in the right-hand lane
