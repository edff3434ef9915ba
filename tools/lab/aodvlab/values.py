"""Values as people write them. Each parser raises ValueError with a message for the user."""

import re
from collections.abc import Callable, Mapping

from .errors import unknown

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"


def _quantity(text: str, units: Mapping[str, float], example: str) -> float:
    match = re.fullmatch(rf"({_NUMBER})\s*(\S*)", text.strip().lower())
    if match and len(match[1]) <= 24:
        number = float(match[1])
        if match[2] in units:
            return number * units[match[2]]
        if number == 0 and not match[2]:
            return 0.0
    raise ValueError(f"'{text}' is not {example}")


def duration(text: str) -> float:
    """In seconds."""
    names = {1e-3: "ms msec millisecond milliseconds", 1: "s sec secs second seconds",
             60: "m min mins minute minutes", 3600: "h hour hours"}
    units = {name: size for size, words in names.items() for name in words.split()}
    return _quantity(text, units, "a duration such as 500ms, 20s or 2min")


def distance(text: str) -> float:
    """In meters."""
    return _quantity(text, {"": 1, "m": 1, "km": 1000}, "a distance such as 250m")


def speed(text: str) -> float:
    """In meters per second."""
    return _quantity(text, {"m/s": 1, "km/h": 1 / 3.6}, "a speed such as 20m/s")


def share(text: str) -> float:
    """A percentage, as a fraction."""
    percent = _quantity(text, {"%": 1}, "a percentage such as 10%")
    if percent > 100:
        raise ValueError(f"'{text}' is more than 100%")
    return round(percent / 100, 12)  # or 999 of 1000 would be less than 99.9%


def bit_rate(text: str, least: float = 16e3) -> float:
    """In bits per second. Without a channel, a second's worth must hold a whole frame."""
    units = {prefix + unit: factor
             for prefix, factor in (("", 1), ("k", 1e3), ("m", 1e6), ("g", 1e9))
             for unit in ("bit", "bit/s", "bps")}
    rate = _quantity(text, units, "a bit rate such as 500kbit")
    if not least <= rate <= 10e9:
        raise ValueError(f"'{text}' is not between {least / 1e3:g}kbit and 10Gbit")
    return rate


def channel_rate(text: str) -> float:
    return bit_rate(text, least=300)


def packet_rate(text: str) -> float:
    """In packets per second."""
    return _quantity(text, {"/s": 1, "pps": 1}, "a packet rate such as 50/s")


def size(text: str) -> int:
    """In bytes."""
    units = {"": 1, "b": 1, "kb": 10**3, "mb": 10**6, "gb": 10**9,
             "kib": 2**10, "mib": 2**20, "gib": 2**30}
    amount = round(_quantity(text, units, "a size such as 512 or 2MB"), 3)
    if amount != int(amount):
        raise ValueError(f"'{text}' is not a whole number of bytes")
    return int(amount)


def positive(parse: Callable[[str], float]) -> Callable[[str], float]:
    def parse_positive(text: str) -> float:
        if (value := parse(text)) <= 0:
            raise ValueError(f"'{text}' must be more than 0")
        return value
    return parse_positive


def duration_up_to(most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if (value := duration(text)) > most:
            raise ValueError(f"'{text}' is more than {most:g}s")
        return value
    return parse


def integer(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,20}", text) or not low <= int(text) <= high:
            raise ValueError(f"'{text}' is not a whole number from {low} to {high}")
        return int(text)
    return parse


def choice(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(unknown("value", text, choices))
        return text.lower()
    return parse


def switch(text: str) -> bool:
    if text.lower() in ("yes", "true", "on", "1"):
        return True
    if text.lower() in ("no", "false", "off", "0"):
        return False
    raise ValueError(f"'{text}' is neither yes nor no")


def word(text: str) -> str:
    """The name of a mode or an adversary."""
    if not re.fullmatch(r"[a-z][a-z0-9_-]*", text.lower()):
        raise ValueError(f"'{text}' is not a name")
    return text.lower()


def words(text: str) -> list[str]:
    """The items of a list, with or without commas."""
    return text.replace(",", " ").lower().split()
