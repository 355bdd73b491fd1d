"""What people call the parts of a demand table, in any letter case."""

import re
import unicodedata
from functools import lru_cache

from detranspfe.formats.tables.periods import without_periods

ORIGIN, DESTINATION, FLOW, CLASS = "origin", "destination", "flow", "class"

_NAMES = {
    ORIGIN: "origin origins orig org o from source src start von quelle origine origen origem herkomst",
    DESTINATION: "destination destinations dest dst d to target sink end nach ziel destino destinazione "
    "bestemming",
    FLOW: "flow flows demand trips trip volume volumes vol count counts vehicles veh vehs vph pcu pcus "
    "traffic value amount quantity q rate fahrten menge debit flujo viajes flusso",
}
_ROLE_OF = {word: role for role, names in _NAMES.items() for word in names.split()}
_CLASS_HEADINGS = ("class", "mode", "vehicle class", "vehicle type", "v class", "v type", "vclass", "vtype")
_BESIDE_FLOW = re.compile("o|d|od|am|pm|peak|total|[0-9]+")
_PADDING = re.compile("zones?|zona|id|taz|node|centroid|name|no|nr|num|number|code|of|per|h|hr|hour(ly)?")
_TOTAL = re.compile("(sub)?totals?|totale|totaal|totaux|tot|sums?|summe|somme|suma|gesamt|all|σ|∑")
_BESIDE_TOTAL = re.compile("grand|rows?|col|columns?|in|out")
_TRIP_ENDS = ("productions", "attractions")


def _words(text: str) -> list[str]:
    """`fromZone (veh/h)` gives from. What is in brackets counts only if nothing else is there."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    text = re.sub(r"\(.*\)|\[.*\]", " ", text).strip() or text
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return [word for word in re.findall(r"[^\W_]+|∑", letters.casefold()) if not _PADDING.fullmatch(word)]


def roles_in(text: str) -> list[str]:
    return [_ROLE_OF[word] for word in _words(text) if word in _ROLE_OF]


def role(heading: str) -> str | None:
    """Which column this heading names, if any."""
    words = _words(without_periods(heading)) or _words(heading)
    if " ".join(words) in _CLASS_HEADINGS:
        return CLASS
    roles = {_ROLE_OF.get(word) for word in words}
    if FLOW in roles:  # as in `O-D trips, AM peak`
        roles = {_ROLE_OF.get(word) for word in words if not _BESIDE_FLOW.fullmatch(word)}
    return roles.pop() if len(roles) == 1 else None


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    """True of `Total`, `Origin totals` and `Grand sum`, but not of `Total station`."""
    words = [word for word in _words(text) if word not in _ROLE_OF and not _BESIDE_TOTAL.fullmatch(word)]
    return bool(words) and all(_TOTAL.fullmatch(word) or word in _TRIP_ENDS for word in words)
