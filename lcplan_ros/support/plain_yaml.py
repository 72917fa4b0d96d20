"""YAML as people mean it, within bounds: decimal numbers, no repeated keys, no runaway aliases."""

from __future__ import annotations

import gc
import re
from typing import Any

import yaml

from lcplan_ros.support.errors import InputError

MAX_VALUES = 1_000_000  # with every alias expanded
MAX_DEPTH = 50

_TAG = "tag:yaml.org,2002:"
_INTEGER = re.compile(r"[-+]?\d[\d_]{0,99}$|0x[\da-fA-F]{1,99}$", re.ASCII)
_REAL = re.compile(
    r"[-+]?(\d[\d_]*(\.[\d_]*)?|\.\d+)([eE][-+]?\d+)?$|[-+]?\.(inf|Inf|INF)$|\.(nan|NaN|NAN)$", re.ASCII
)


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads numbers as YAML 1.2 does: 1e-3 is one, 010 is ten, and 1:30 and dates are text."""

    yaml_implicit_resolvers = {
        first: [(tag, form) for tag, form in kinds if tag[len(_TAG) :] in ("bool", "null", "merge")]
        for first, kinds in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                if key.value in seen:
                    raise InputError(f"line {key.start_mark.line + 1}: {key.value!r:.60} is given twice")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _integer(_: _Loader, node: yaml.Node) -> int:
    return int(node.value.replace("_", ""), 16 if node.value.startswith("0x") else 10)


_Loader.add_implicit_resolver(_TAG + "int", _INTEGER, list("-+0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", _REAL, list("-+.0123456789"))
_Loader.add_constructor(_TAG + "int", _integer)


def parse(text: str) -> Any:
    """Return the content of YAML text."""
    collecting = gc.isenabled()
    gc.disable()  # searching a large tree for cycles, over and over, takes longer than building it
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, text)) from error
    except (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(f"is not valid YAML: {' '.join(str(error).split())[:200]}") from error
    finally:
        if collecting:
            gc.enable()


def _describe(error: yaml.MarkedYAMLError, text: str) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    lines = "\n".join(text.splitlines()[: number + 1])
    odd = re.search(r"^ *[\t\xa0]|:\xa0", lines, re.MULTILINE)
    hint = "; use plain spaces, not tabs or no-break spaces" if odd else ""
    cause = ", ".join(part for part in (error.context, error.problem) if part)
    return f"line {number + 1} is not valid YAML: {cause}{hint}"


def _check_size(text: str) -> None:
    """Count what the text would expand to, before anything is built."""
    count = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.ScalarEvent):
            count += 1
            if "\ufffd" in event.value:
                line = event.start_mark.line + 1 if event.start_mark else 0
                raise InputError(f"line {line} is not UTF-8; save the file as UTF-8")
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
            sizes[event.anchor] = MAX_VALUES  # until it closes, an alias of it would hold itself
            if len(opened) > MAX_DEPTH:
                raise InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
        if count > MAX_VALUES:
            raise InputError(f"expands to more than the limit of {MAX_VALUES:,} values")
