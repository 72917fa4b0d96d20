"""What a map holds and its reader leaves out."""

from __future__ import annotations

import warnings

from lcplan_ros.support.errors import InputWarning

_NAMED = 5  # of one kind, in a warning


class LeftOut(InputWarning):
    """A link, lane or rule of a map is not used."""


class Omissions:
    """The names of what is left out, by kind."""

    def __init__(self) -> None:
        self.kinds: dict[str, list[str]] = {}
        self._harmless: set[str] = set()
        self._known: set[tuple[str, str]] = set()

    def add(self, kind: str, name: object, harmless: bool = False) -> None:
        """What is `harmless`, such as a sidewalk, has no bearing on a car. It is listed, with no warning."""
        if (kind, str(name)) not in self._known:
            self._known.add((kind, str(name)))
            self.kinds.setdefault(kind, []).append(str(name))
        self._harmless |= {kind} if harmless else set()

    def line(self, kind: str, in_full: bool = False) -> str:
        names, named = self.kinds[kind], len(self.kinds[kind]) if in_full else _NAMED
        more = f" and {len(names) - named} more (`lcplan map --all` names them)" if names[named:] else ""
        return f"{kind}: {'; '.join(name[:80] for name in names[:named])}{more}"

    def warnings(self) -> list[str]:
        return [f"left out {self.line(kind)}" for kind in self.kinds if kind not in self._harmless]

    def warn(self, source: object) -> None:
        for text in self.warnings():
            warnings.warn(f"{source}: {text}", LeftOut, stacklevel=3)
