"""The syntax of scenario files: encodings, comments, sections, keys and options.

Nothing here knows what a section or a key means.
"""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from .errors import ScenarioError, located, unknown

T = TypeVar("T")
D = TypeVar("D")

_MAX_FILE_SIZE = 16 << 20
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
          (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
# What word processors and web pages put in place of plain characters.
_PLAIN = str.maketrans("\u00a0\u202f\u2013\u2212\u2018\u2019\u201c\u201d", "  --''\"\"",
                       "\ufeff\u200b\x1a")


@dataclass(frozen=True)
class Line:
    """A piece of text, and the FILE:LINE that it came from."""

    text: str
    where: str


@dataclass
class Section:
    header: Line
    lines: list[Line] = field(default_factory=list)


def read_text(path: Path) -> str:
    """Bytes that are not UTF-8 become U+FFFD, which lines() allows in comments only."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_SIZE + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}") from None
    if len(data) > _MAX_FILE_SIZE:
        raise ScenarioError(f"{path}: larger than {_MAX_FILE_SIZE >> 20} MiB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise ScenarioError(f"{path}:1: binary, or UTF-16 with no byte-order mark; "
                            "save it as UTF-8")
    return text


def lines(text: str, name: str) -> Iterator[Line]:
    """The lines that say something, without their comments."""
    for number, raw in enumerate(re.split(r"\r*\n|\r", text.translate(_PLAIN)), 1):
        content = _without_comment(raw).strip()
        if "\ufffd" in content:
            raise ScenarioError(f"{name}:{number}: not UTF-8; save the file as UTF-8")
        if content:
            yield Line(content, f"{name}:{number}")


def _without_comment(line: str) -> str:
    for match in re.finditer(r"""(?<=[=\s])("[^"]*"|'[^']*')|(?:^|(?<=[\s\]]))([#;])""", line):
        if match[2]:
            return line[:match.start()]
    return line


def sections(text: str, name: str) -> list[Section]:
    found: list[Section] = []
    for line in lines(text, name):
        if line.text.startswith("["):
            if not line.text.endswith("]"):
                raise ScenarioError(f"{line.where}: a section header must end with ']'")
            found.append(Section(Line(line.text[1:-1].strip().lower(), line.where)))
        elif found:
            found[-1].lines.append(line)
        else:
            raise ScenarioError(f"{line.where}: expected a section header such as [lab]")
    return found


def _unquoted(text: str) -> str:
    quoted = len(text) >= 2 and text[0] == text[-1] and text[0] in "\"'"
    return text[1:-1].strip() if quoted else text


class Keys:
    """KEY = VALUE lines. A key that no one asked for is an error at finish()."""

    def __init__(self, source: Iterable[Line]) -> None:
        self._values: dict[str, Line] = {}
        self._known: list[str] = []
        for line in source:
            key, equals, value = (part.strip() for part in line.text.partition("="))
            key = key.lower()
            if not equals or not re.fullmatch(r"[\w.-]+", key):
                raise ScenarioError(f"{line.where}: expected KEY = VALUE, not '{line.text}'")
            if key in self._values:
                raise ScenarioError(f"{line.where}: '{key}' is already set at "
                                    f"{self._values[key].where}")
            self._values[key] = Line(_unquoted(value), line.where)

    def override(self, key: str, value: Line) -> None:
        self._values[key] = value

    def line(self, key: str) -> Line | None:
        self._known.append(key)
        return self._values.pop(key, None)

    def get(self, key: str, parse: Callable[[str], T], default: D) -> T | D:
        line = self.line(key)
        if line is None:
            return default
        with located(f"{line.where}: {key}"):
            return parse(line.text)

    def dotted(self) -> dict[str, Line]:
        """Takes the keys of the form SECTION.KEY."""
        return {key: self._values.pop(key) for key in list(self._values) if "." in key.strip(".")}

    def rest(self) -> dict[str, Line]:
        return {key: self._values.pop(key) for key in list(self._values)}

    def finish(self) -> None:
        for key, line in self._values.items():
            raise ScenarioError(f"{line.where}: {unknown('key', key, self._known)}")


def split_options(line: Line) -> tuple[str, Keys]:
    """Splits `a - b loss=10% rate = 1 Mbit` into its head, in lower case, and its options."""
    head, *options = re.split(r"(?<![\s,=])[\s,]+(?=[A-Za-z][\w.-]*\s*=)", line.text)
    return head.lower(), Keys(Line(option, line.where) for option in options)
