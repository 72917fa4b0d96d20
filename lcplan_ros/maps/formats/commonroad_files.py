"""Opens CommonRoad files through commonroad-io: XML, and protobuf in one file or in three."""

from __future__ import annotations

import contextlib
import logging
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from lcplan_ros.maps.formats import commonroad_binary
from lcplan_ros.maps.formats.extras import require
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import MAX_XML_BYTES, naming, one_line, read_bytes, read_xml

_VERSIONS = ("2018b", "2020a")


def read(path: str | Path, map_only: bool = False) -> tuple[Any, Any]:
    """Return a file's Scenario and PlanningProblemSet. With `map_only`, they may hold no more."""
    with naming(path):
        if Path(path).suffix.lower() != ".pb":
            return _from_xml(read_xml(path, "commonRoad"), map_only)
        data = read_bytes(path, MAX_XML_BYTES)
        if (part := commonroad_binary.part_of(data)) == "whole":
            return _from_xml(commonroad_binary.as_xml(data), map_only)
        with _library("protobuf"):
            return _from_parts(Path(path), part, data)


@contextlib.contextmanager
def _library(form: str, cause: str = "") -> Iterator[None]:
    require("commonroad", "commonroad")
    logging.getLogger("commonroad").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # the library has no error type of its own
            raise InputError(f"cannot be read as CommonRoad {form}: {cause or one_line(error)}") from error


def _from_xml(tree: ElementTree.Element, map_only: bool) -> tuple[Any, Any]:
    if map_only:
        tree[:] = [a for a in tree if not a.tag.lower().endswith("obstacle") and a.tag != "planningProblem"]
    for element in tree.iter():
        element.text = element.text and element.text.strip()
    version = tree.get("commonRoadVersion")
    with _library(" or ".join(_VERSIONS), "" if version in _VERSIONS else f"its version is {version!r:.20}"):
        from commonroad.common.reader.file_reader_xml import XMLFileReader

        scenario, problems = XMLFileReader(ElementTree.tostring(tree)).open()
    return scenario, problems


def _from_parts(path: Path, part: str, data: bytes) -> tuple[Any, Any]:
    """A map stands alone. Either other part stands for all three, which lie in one folder."""
    from commonroad.common import file_reader
    from commonroad.planning.planning_problem import PlanningProblemSet
    from commonroad.scenario.scenario import Scenario

    if not hasattr(file_reader, "ProtobufFileReaderMap"):
        raise InputError("protobuf in three files needs commonroad-io 2026.1 or later")
    if part == "map":
        scenario = Scenario(0.1)
        scenario.add_objects(file_reader.ProtobufFileReaderMap(data).open()[0])
        return scenario, PlanningProblemSet()
    posing = data if part == "scenario" else _beside(path, "scenario", f"{path.stem}-SC")
    posed = file_reader.ProtobufFileReaderScenario(posing).open()
    moving = data if part == "dynamic" else _beside(path, "dynamic", posed.dynamic_id)
    reader = file_reader.CommonRoadFileReader(None, _beside(path, "map", posed.map_id), posing, moving)
    scenario, problems, _ = reader.open_all()
    return scenario, problems


def _beside(path: Path, part: str, name: str) -> bytes:
    """Return the file of that name, or else the folder's only one that is such a part."""
    files = sorted(file for file in path.parent.iterdir() if file.suffix.lower() == ".pb")
    found = []
    for file in [file for file in files if file.stem == name] or files:
        with contextlib.suppress(InputError):
            data = read_bytes(file, MAX_XML_BYTES)
            found += [data] if commonroad_binary.part_of(data) == part else []
    if len(found) != 1:
        raise InputError(f"is one of three files, and needs its {part} beside it, as {name:.80}.pb")
    return found[0]
