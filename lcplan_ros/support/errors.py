"""The errors that a user's files and settings can cause."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A bad file or setting. The message is one line that names it and the cause."""


class InputWarning(UserWarning):
    """A file or setting that can be used, but maybe not as its author meant."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return '; did you mean ...?' for the known name nearest to a misspelt one, or nothing."""
    nearest = difflib.get_close_matches(name, list(known), n=1, cutoff=0.5)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""
