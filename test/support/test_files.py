"""Text files as people save them, files past the limits, settings files and safe outputs."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from lcplan_ros.config import Config
from lcplan_ros.support import files
from lcplan_ros.support.errors import InputError

ROOT = Path(__file__).resolve().parents[2]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="réglages d'essai.YAML"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


def one_line(path, cause):
    return f"^{re.escape(str(path))}: [^\n]*{re.escape(cause)}[^\n]*$"


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_the_same(saved, encoding, newline):
    text = "# m/s²\nname: Zürich\nvalues: [1e-3, 010, -.5, 1:30]\n".replace("\n", newline)
    assert files.read_yaml(saved(text.encode(encoding))) == {
        "name": "Zürich",
        "values": [1e-3, 10, -0.5, "1:30"],
    }
    text = '<?xml version="1.0" encoding="UTF-8"?>\n<a xmlns="urn:x" name="Zürich"/>'.replace("\n", newline)
    assert files.read_xml(saved(text.encode(encoding)), "a").get("name") == "Zürich"


def test_a_code_page_is_followed_where_declared_and_refused_only_where_it_matters(saved):
    declared = '<?xml version="1.0" encoding="windows-1251"?><a name="Тверь"/>'.encode("cp1251")
    assert files.read_xml(saved(declared), "a").get("name") == "Тверь"
    assert files.read_yaml(saved("a: 1  # m/s²".encode("cp1252"))) == {"a": 1}
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        files.read_yaml(saved("a: 1\nb: Zürich".encode("cp1252")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\na: 2", "line 2: 'a' is given twice"),
        ("a:\n\tb: 1", "use plain spaces"),
        ("a:\xa01\nb: 2", "no-break spaces"),
        ("a: [1, 2", "not valid YAML"),
        ("a: 1\n---\nb: 2", "single document"),
        ("a: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a: !!int x", "not valid YAML"),
        (LAUGHS, "limit of 1,000,000 values"),
        ("a: &a [*a]", "limit of 1,000,000 values"),
        ("[" * 60 + "]" * 60, "nested deeper"),
        ("[" * 100_000, "nest"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_yaml_gives_one_line(saved, text, cause):
    with pytest.raises(InputError, match=one_line(saved(text), cause)):
        files.read_yaml(saved(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("<a>" * 9999 + "</a>" * 9999, "nested deeper"),
    ],
    ids=["entities", "depth"],
)
def test_xml_that_could_run_away_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=one_line(saved(text), cause)):
        files.read_xml(saved(text), "a")


def test_what_is_missing_a_folder_or_too_large_is_named(tmp_path):
    with open(tmp_path / "large", "wb") as sparse:
        sparse.truncate(files.MAX_YAML_BYTES + 1)
    for name, cause in (("absent", "No such file"), ("", "is a folder"), ("large", "limit of 32 MB")):
        with pytest.raises(InputError, match=one_line(tmp_path / name, cause)):
            files.read_yaml(tmp_path / name)


def test_an_output_is_whole_or_untouched(tmp_path):
    files.write_atomic(tmp_path / "new" / "a.txt", "old")
    with pytest.raises(ZeroDivisionError), files.atomic(tmp_path / "new" / "a.txt") as made:
        made.write_text("half")
        raise ZeroDivisionError
    assert [(file.name, file.read_text()) for file in (tmp_path / "new").iterdir()] == [("a.txt", "old")]


def test_an_input_is_never_replaced_under_any_name(tmp_path, saved):
    source = saved("mine")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    for target in (source, tmp_path / "soft", tmp_path / "hard", tmp_path):
        with pytest.raises(InputError, match="would replace the input"):
            files.write_atomic(target, "lost", [None, source])
    assert source.read_text() == "mine"


@pytest.mark.parametrize(
    "text",
    [
        "desired_speed: 9\nvehicle:\n  length: 5e0\nplanner:\n",
        "desired_speed: '9.0'\nvehicle.length: 5\n",
        "/**:\n  ros__parameters:\n    use_sim_time: true\n    desired_speed: 9\n    vehicle: {length: 5}",
        "lcplan:\n  planner:\n    ros__parameters: {desired_speed: 9, vehicle.length: 5}\n",
        """/lcplan/planner: {ros__parameters: {desired_speed: 9}}
/**: {ros__parameters: {desired_speed: 3, vehicle.length: 5, map: town.xodr}}
/camera: {ros__parameters: {exposure: 2}}""",
    ],
)
def test_plain_yaml_and_ros_parameter_files_give_the_same_settings(saved, text):
    config = Config.load(saved(text))
    assert config == Config.load(overrides={"desired_speed": 9.0, "vehicle.length": 5.0})
    assert type(config.desired_speed) is float


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("desired_sped: 3", "did you mean 'desired_speed'"),
        ("wheelbase: 3", "did you mean 'vehicle.wheelbase'"),
        ("style: agressive", "did you mean 'aggressive'"),
        ("desired_speed: 3,5", "must be a number"),
        ("desired_speed: .nan", "must be a number"),
        ("desired_speed: yes", "must be a number"),
        ("desired_speed: -1", "must lie between 0 and 60 m/s"),
        ("seed: 1.5", "whole number"),
        ("vehicle: 3", "is a section"),
        ("vehicle: {length: 3, wheelbase: 3.5}", "must not exceed vehicle.length"),
        ("vehicle: {length: 5}\nvehicle.length: 6", "given twice"),
        ("- seed", "name: value"),
        ("/**: {ros_parameters: {seed: 1}}", "two underscores"),
        ("planer: {ros__parameters: {seed: 1}}", "did you mean 'planner'"),
        ("/**: {ros__parameters: {seed: 1}}\nstyle: normal", "outside any node"),
        ("intake: {ros__parameters: {seed: 1}}\nplanner: {ros__parameters: {seed: 2}}", "2 for another"),
    ],
)
def test_a_bad_setting_names_the_file_and_the_cause(saved, text, cause):
    with pytest.raises(ValueError, match=one_line(saved(text), cause)):
        Config.load(saved(text))


def test_an_override_wins_and_can_mend_a_contradiction(saved):
    config = Config.load(saved("seed: 1\nvehicle.wheelbase: 5"), {"seed": "2", "vehicle.length": 7})
    assert (config.seed, config.vehicle.wheelbase) == (2, 5.0)
    assert Config.load(saved("# nothing yet\n")) == Config()


def test_the_settings_page_is_up_to_date():
    command = [sys.executable, "-m", "docs.settings_page"]
    page = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    assert page == (ROOT / "docs/settings.md").read_bytes(), (
        "run: python -m docs.settings_page > docs/settings.md"
    )
