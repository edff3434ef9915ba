"""Errors that a user sees as one message, with no traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class LabError(Exception):
    """The lab could not do what was asked."""


class ScenarioError(LabError):
    """A fault in a scenario; the message opens with FILE:LINE."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Turns a ValueError into a ScenarioError that names its place."""
    try:
        yield
    except ValueError as error:
        raise ScenarioError(f"{where}: {error}") from None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among those known."""
    names = list(known)
    if near := difflib.get_close_matches(name, names, 1):
        return f"unknown {what} '{name}'; did you mean '{near[0]}'?"
    if 0 < len(names) <= 16:
        return f"unknown {what} '{name}'; choose from {', '.join(names)}"
    return f"unknown {what} '{name}'"
