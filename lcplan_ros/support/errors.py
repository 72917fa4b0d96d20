"""The errors that a user's files and settings can cause."""

from __future__ import annotations

import contextlib
import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator

Warn = Callable[[str], None]


class InputError(ValueError):
    """A bad file or setting. The message is one line that names it and the cause."""


class InputWarning(UserWarning):
    """A file or setting that can be used, but maybe not as its author meant."""


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Yield a list that, after the block, holds the text of each InputWarning from it. Nothing is printed."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield texts
    texts += [str(warning.message) for warning in caught if isinstance(warning.message, InputWarning)]


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return '; did you mean ...?' for the known name nearest to a misspelt one, or nothing."""
    nearest = difflib.get_close_matches(name, list(known), n=1, cutoff=0.5)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""
