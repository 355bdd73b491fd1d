"""A .sumocfg: the files it names and the options it sets."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from detranspfe.errors import Finding, InputError
from detranspfe.formats.text.xml_stream import Element, read_elements, root_element
from detranspfe.sumo.reading.synonyms import full_name

_TRUE = ("true", "1", "yes", "on", "x", "t")


@dataclass(frozen=True)
class Scenario:
    """`options` holds an element for each option, under its full name, with a `value` attribute."""

    path: Path
    options: Mapping[str, Element]

    @cached_property
    def begin(self) -> float:
        """The simulation's first second. Unless the config states it, a saved state does."""
        states = [] if self.text("begin") else self.files("load-state")
        saved = root_element(states[0]).number("time", 0) if states else 0.0
        return self.number("begin", saved - self.number("load-state.offset", 0) if states else 0.0)

    @property
    def step(self) -> float:
        if (step := self.number("step-length", 1.0)) <= 0:
            raise self.options["step-length"].error("must be above 0")
        return step

    def text(self, option: str) -> str:
        return self.options[option].get("value") if option in self.options else ""

    def number(self, option: str, default: float) -> float:
        return self.options[option].number("value", signed=True) if self.text(option) else default

    def flag(self, option: str) -> bool:
        return is_true(self.text(option))

    def with_option(self, option: str, value: object) -> "Scenario":
        return Scenario(
            self.path, {**self.options, option: Element(option, {"value": str(value)}, self.path, 1)}
        )

    def named_files(self, option: str) -> list[Path]:
        return [self._locate(name.strip()) for name in self.text(option).split(",") if name.strip()]

    def files(self, option: str) -> list[Path]:
        """The files that an option lists. Raises InputError unless they all exist."""
        paths = self.named_files(option)
        missing = [self.options[option].error(f"{p} does not exist") for p in paths if not p.is_file()]
        if missing:
            raise InputError(*(error.findings[0] for error in missing))
        return paths

    def elements(self, *options: str) -> Iterator[Element]:
        """The top-level elements of the files that these options list, in the order SUMO loads them."""
        for option in options:
            for path in self.files(option):
                yield from read_elements(path)

    def _locate(self, name: str) -> Path:
        literal = self.path.parent / os.path.expanduser(os.path.expandvars(name))
        return literal if literal.exists() else Path(unquote(str(literal)))


def is_true(text: str) -> bool:
    return text.lower() in _TRUE


def read_options(path: Path) -> Scenario:
    options = {}
    for section in read_elements(path):
        for element in section.walk():
            for name, value in _settings_in(element):
                name = full_name(name)
                options[name] = Element(name, {"value": _expanded(value)}, path, element.line)
    return Scenario(path, options)


def read_scenario(path: Path) -> Scenario:
    """Raises InputError unless the files that it names exist."""
    scenario = read_options(path)
    if not scenario.files("net-file"):
        raise InputError(Finding("names no net-file, so it is not a SUMO configuration", str(path)))
    for option in ("route-files", "additional-files"):
        scenario.files(option)  # a missing file is refused now, before the slow reading of the net
    return scenario


def _settings_in(element: Element) -> list[tuple[str, str]]:
    """SUMO takes <end value="9"/>, <end v="9"/>, <end>9</end> and <time end="9"/> alike."""
    value = element.attributes.get("value", element.attributes.get("v", element.text.strip() or None))
    return list(element.attributes.items()) if value is None else [(element.tag, value)]


def _expanded(value: str) -> str:
    """SUMO replaces ${NAME} in any option by that variable of the environment."""
    return re.sub(r"\$\{(\w+)\}", lambda match: os.environ.get(match[1], match[0]), value).strip()
