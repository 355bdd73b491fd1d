"""Finds the junction that each table or row is of."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

from detranspfe.formats.counts.sheets.labels import plain
from detranspfe.formats.counts.tallies import Naming

_COMMON = re.compile(
    "st|street|ave?|avenue|rd|road|blvd|boulevard|dr|drive|hwy|highway|ln|lane|pkwy|parkway|way|and|at|the|of"
)


def match_junctions(
    namings: Collection[Naming], junctions: Mapping[str, list[str]], stated: Mapping[str, str]
) -> tuple[dict[Naming, str], set[Naming]]:
    """The ids found, and which of them only by the words of a name. `stated` is the user's, by name."""
    owners = Counter(_key(name) for names in junctions.values() for name in names)
    exact = {_key(name): key for key, names in junctions.items() for name in names if owners[_key(name)] == 1}
    exact |= {_key(key): key for key in junctions}
    user = {_key(name): key for name, key in stated.items()}
    found, guessed = {}, {}
    for naming in namings:
        mapped = [user[_key(name)] for name in naming.names if _key(name) in user]
        known = [name for name in naming.names if name in junctions or _key(name) in exact]
        by_streets = _by_streets(naming, junctions, owners)
        # A city's own number for a signal may by chance be the id of another.
        is_chance = naming.is_stated and by_streets and all(map(str.isdigit, known)) and len(naming.names) > 1
        if mapped:
            found[naming] = mapped[0]
        elif known and not is_chance:
            found[naming] = known[0] if known[0] in junctions else exact[_key(known[0])]
        elif guess := by_streets or _by_id(naming, junctions):
            guessed[naming] = guess
    # Two names in a column of junctions are two junctions, however alike they are.
    claims = Counter(key for naming, key in (found | guessed).items() if naming.is_stated)
    guessed = {naming: key for naming, key in guessed.items() if not naming.is_stated or claims[key] == 1}
    is_alone = len({own.names[0] for own in namings}) == 1 and len(junctions) == 1
    if is_alone and not found:
        guessed = dict.fromkeys(namings, next(iter(junctions)))
    return found | guessed, set(guessed)


def _key(name: str) -> str:
    return re.sub(r"^0+(?=[0-9]+$)", "", plain(name.removesuffix(".0")))


def _words(text: str) -> set[str]:
    return {word for word in plain(text).split() if not _COMMON.fullmatch(word)}


def _by_streets(naming: Naming, junctions: Mapping[str, list[str]], owners: Counter[str]) -> str | None:
    """The junction with the most words of its streets' names in the notes, one of them its own alone."""
    said, scores = _words(naming.notes), {}
    for key, names in junctions.items():
        met = [name for name in names if _words(name) and _words(name) <= said]
        words = set().union(*map(_words, met))
        is_telling = len(met) > 1 or any(owners[_key(name)] == 1 for name in met)
        if is_telling and len(words) > naming.is_stated:
            scores[key] = len(words)
    best = [key for key, score in scores.items() if score == max(scores.values())]
    return best[0] if len(best) == 1 else None


def _by_id(naming: Naming, junctions: Collection[str]) -> str | None:
    """As in `counts_B.xls` or `Junction 3`."""
    for name in naming.names:
        words = f" {' '.join(map(_key, re.findall('[0-9]+|[^0-9 ]+', plain(name))))} {plain(name)} "
        named = [key for key in junctions if f" {_key(key)} " in words]
        is_numbered = re.fullmatch("(junction|intersection|int|node|signal|j) ?[^ ]+", plain(name))
        is_file_name = name == naming.names[-1] and not naming.is_stated
        if len(named) == 1 and (is_numbered or is_file_name):
            return named[0]
    return None
