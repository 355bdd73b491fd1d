"""What the words in a count sheet's headings and labels mean."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from detranspfe.formats.counts import tallies
from detranspfe.formats.counts.tallies import BUS, CAR, EVERY_KIND, HEAVY, MOTORCYCLE
from detranspfe.formats.tables import words
from detranspfe.formats.tables.periods import without_periods
from detranspfe.network.streets import HEADINGS

JUNCTION, LINK, ONWARD, DIRECTION, LEG, MOVEMENT = (
    "junction",
    "link",
    "onward",
    "direction",
    "leg",
    "movement",
)
CLASS, PART, COUNT, DATE, START, END, DURATION = "class", "part", "count", "date", "start", "end", "duration"

# For each role, its headings from the most telling to the least.
_ROLES = {
    JUNCTION: "intid|px|(junction|intersection|int|node|signal|knoten(punkt)?)( id| no| number| name)?"
    "|(location|site)( name| id| code)?|(atd )?device( id)?|name",
    LINK: "(link|edge|arc|road|section)s?( id| no| number| name)?|from (link|edge)|id",
    ONWARD: "to( link| edge)?",
    DIRECTION: "(approach |travel )?(direction|dir|heading|bound)( of travel)?",
    LEG: "(from )?(approach|leg|arm)|from",
    MOVEMENT: "(turning )?(movement|turn|mvmt|mvt|move|manoeuvre|maneuver|motion)s?( type| id)?",
    CLASS: "(veh |vehicle |v ?)?(class(ification)?|type|mode|category)",
    PART: "(lane|zone|detector|channel)( id| no| number| name)?",
    END: "(interval |period |bin |time |hour )?(end|ending|until)( time)?|(time|date ?time) to|bis",
    START: "(interval |period |bin |time |hour )?(start|starting|begin|beginning)( date)?( time)?"
    "|(time|date ?(and )?time)( ?stamp| bin| period| interval| of day| from)?|interval|period|hour|peak"
    "|(uhr)?zeit|von",
    DATE: "(count |read |survey )?(date|day|datum)",
    DURATION: "(bin |interval |period )?(duration|length|minutes|seconds)( seconds| s| minutes| min)?",
}
_COUNT_WORDS = re.compile("(counted|observed|measured|turning|link|edge|entered|hourly|peak|hour|am|pm) ?")
_POINTS = {"n": "NB", "s": "SB", "e": "EB", "w": "WB", "ne": "NE", "nw": "NW", "se": "SE", "sw": "SW"}
_POINT = "(?P<point>(?:north|south)(?: ?(?:east|west))?|east|west|[ns][ew]?|[ew])"
_BOUND = re.compile(rf"\b{_POINT}(?: ?bound|b| bd?)\b")
_FROM = re.compile(rf"\bfrom (?:the )?{_POINT}\b")
_LEG = re.compile(rf"\b{_POINT} (?:appr|approach|app|leg|arm)\b")
_BARE = re.compile(rf"^{_POINT}\b")
_CODE = re.compile(r"\b([ns][bew]|[ew]b|[nsew](?=[ltru]\b))b?([lr]2|[lr]t|th|ut|[ltru])\b")
_TURNS = {
    tallies.RIGHT_ON_RED: "rtor|right (turn )?on red",
    "U": "u ?turns?|uts?|u",
    "L2": "(hard|sharp) left|l2",
    "R2": "(hard|sharp) right|r2",
    tallies.BEAR_LEFT: "(bear|slight|half|soft) left",
    tallies.BEAR_RIGHT: "(bear|slight|half|soft) right",
    "L": "lefts?|lt|l",
    "R": "rights?|rt|r",
    "T": "thru|through|straight( on| ahead)?|ahead|th|t",
}
_KINDS = {
    CAR: "cars?|autos?|lights?|lgvs?|vans?|passenger|taxis?|pkw|unshifted|lv",
    HEAVY: "trucks?|heavy|heavies|hgvs?|hv|lorry|lorries|mediums?|articulated|ogv[12]?|lkw|semis?",
    BUS: "bus|buses|busses|psv|coach(es)?",
    MOTORCYCLE: "motor ?(cycle|bike)s?|mopeds?|mcl?",
}
_NO_MOTOR = re.compile(
    r"\b(peds?|pedestrians?|bikes?|bicycles?|(pedal )?cycles?|cyclists?|crosswalks?|pcl)\b"
)
_NO_COUNT = re.compile(r"%|\b(percent(age)?|pct|share|phf|factor|speed|occupancy|avg|average|mean)\b")
_ALL = re.compile(r"\b(all|combined|summary|tot|(sub)?totals?|sum)\b")
_FILLER = re.compile(r"\b(turns?|turning|vehicles?|vehs?|counts?|volumes?|flows?|movement|and)\b")
_TIME_OF_DAY = re.compile(r"\b(am|pm|midday|noon|off ?peak|inter ?peak)\b")


class Label(NamedTuple):
    heading: str = ""
    is_bare: bool = False  # only a point of the compass, which could be the leg or the heading
    turn: str = ""
    kinds: frozenset[str] = frozenset()
    is_other: bool = False  # people, bicycles, shares: nothing that adds to a count of vehicles
    time_of_day: str = ""
    rest: str = ""  # the words that were not understood

    @property
    def is_movement(self) -> bool:
        return bool(self.heading or self.turn)


def plain(text: str) -> str:
    """Lower-case words with one space between them."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:300])).replace("'", "")
    return " ".join(re.findall(r"[^\W_]+|%", text.casefold()))


def opposite(heading: str) -> str:
    return next(name for name, angle in HEADINGS.items() if angle == (HEADINGS[heading] + 180) % 360)


@lru_cache(maxsize=4096)
def role(heading: str) -> str | None:
    """What a column with this heading holds."""
    text = plain(re.sub(r"\(.*\)|\[.*\]", " ", without_periods(heading)))
    found = next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, text)), None)
    is_count = words.role(heading) == words.FLOW or words.role(_COUNT_WORDS.sub("", text)) == words.FLOW
    return found or (COUNT if is_count or text in ("entered", "observed", "counted") else None)


@lru_cache(maxsize=4096)
def label(text: str) -> Label:
    rest = _CODE.sub(r"\1 \2", plain(without_periods(text)))
    heading, is_bare, rest = _heading(rest)
    kinds = set()
    for kind, pattern in _KINDS.items():
        rest, found = re.subn(rf"\b({pattern})\b", " ", rest)
        kinds |= {kind} if found else set()
    # On a sheet of `Cars & Peds`, the people have columns of their own.
    is_other = bool(_NO_COUNT.search(rest) or (_NO_MOTOR.search(rest) and not kinds))
    time_of_day = _TIME_OF_DAY.search(rest)
    rest, totals = _ALL.subn(" ", _TIME_OF_DAY.sub(" ", _NO_MOTOR.sub(" ", rest)))
    bare = " ".join(_FILLER.sub(" ", rest).split())
    turn = next((name for name, pattern in _TURNS.items() if re.fullmatch(pattern, bare)), "")
    if not turn and heading and (last := re.search(r"\b(left|right|thru|through|u turn)( turn)?\s*$", rest)):
        turn = label(last[1]).turn  # after the name of a street
    if is_bare and bare and not turn:  # `North Street`
        heading = ""
    return Label(
        heading,
        is_bare and len(heading) == 2 and heading[1] == "B",
        turn,
        frozenset(kinds) or (EVERY_KIND if totals else frozenset()),
        is_other,
        time_of_day[0].upper() if time_of_day else "",
        "" if turn else bare,
    )


def _heading(text: str) -> tuple[str, bool, str]:
    """The way that the traffic heads, whether that is in doubt, and the other words."""
    for pattern in (_BOUND, _FROM, _LEG, _BARE):
        if match := pattern.search(text):
            heading = _POINTS[
                "".join(word[0] for word in re.findall("north|south|east|west|[nsew]", match["point"]))
            ]
            rest = f"{text[: match.start()]} {text[match.end() :]}"
            return opposite(heading) if pattern in (_FROM, _LEG) else heading, pattern is _BARE, rest
    return "", False, text
