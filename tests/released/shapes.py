"""The parts of a program's output that scripts rely on, as sets of names that can be compared."""

import re
from typing import Any


def members(value: Any, path: str) -> set[str]:
    """Each member of some JSON, once alone and once with its type: `routes[].hops: number`.

    A null has no type, since it stands for a value that is not known yet.
    """
    if isinstance(value, dict):
        return {path}.union(*(members(inner, f"{path}.{key}") for key, inner in value.items()))
    if isinstance(value, list):
        return {path}.union(*(members(inner, f"{path}[]") for inner in value))
    if value is None:
        return {path}
    kind = {bool: "switch", int: "number", float: "number", str: "text"}[type(value)]
    return {path, f"{path}: {kind}"}


def metrics(text: str) -> set[str]:
    """The types of the metrics in Prometheus text, and each series with its labels."""
    return set(re.findall(r"^# TYPE .*", text, re.MULTILINE)) | {
        re.sub(r'version="[^"]*"', "version", series)
        for series in re.findall(r"^(\w.*) \S+$", text, re.MULTILINE)}


def flags(help_text: str) -> dict[str, str]:
    """The flags that a --help lists, each with the name of its argument, or with ''."""
    found: dict[str, str] = {}
    for synopsis in re.findall(r"^ {2,6}(-\S+(?: \S+)*)", help_text, re.MULTILINE):
        argument = re.search(r" ([A-Z{]\S*?),?(?: |$)", synopsis)
        found |= dict.fromkeys(re.findall(r"(?:^|, )(--?\w[\w-]*)", synopsis),
                               argument[1] if argument else "")
    return found
