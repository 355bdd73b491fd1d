"""Corridor files of a few lines."""

import pytest

from detranspfe.errors import InputError
from detranspfe.formats.config.problem_files import load_problem

CROSSROADS = "EB: L T TR, WB: L T TR, NB: LTR, SB: LTR"

# A junction of every kind, on a street that bends and branches.
TOWN = """
name: Mill & "Main"
units: us
speed: 35
turn_on_red: true
cycle: 100
signals: {yellow: 3.6, all_red: 1.7}
junctions:
  Main & 1st:
    EB: {lanes: L(200) L(200) T T R(120), L: 250, T: 600, R: 150}
    WB: {lanes: L(150) T TR, L: 100, T: 500, R: 60}
    NB: {lanes: L(150) T TR, L: 90, T: 300, R: 100}
    SB: {lanes: L(150) T R(100), L: 80, T: 200, R: 150}
    phases: [1, 2, 3, 4, 5, 6, 7, 8]
    permitted: NS left
    splits: [14, 40, 13, 33, 18, 36, 13, 33]
    crossings: {north: {volume: 60}}
  Mühle:
    distance: 900
    EB: {lanes: T TR, T: 600, R: 50}
    WB: {lanes: LT T, T: 700, L: 30}
    NB: {lanes: 1, L: 20, R: 40}
    stop: NB
  Ring:
    distance: 800
    direction: 70
    EB: {lanes: LT TR, L: 60, T: 500, R: 100}
    WB: {lanes: ULT TR, U: 10, L: 60, T: 400, R: 50}
    NB: {lanes: 1, L: 100, T: 50, R: 50}
    control: roundabout
  Five:
    distance: 1000
    direction: east
    EB: {lanes: L2L(100) TR, L2: 30, L: 40, T: 350, R: 50}
    WB: {lanes: T TR, T: 500, R: 40}
    NB: {lanes: 1, L: 30, T: 60, R: 30}
    SB: {lanes: 1, L: 30, T: 60, R: 30}
    SE: {lanes: LR, L: 40, R: 20}
    phases: [EW, NS, SE]
    greens: [50, 20, 14.1]
    offset: 20
  Four:
    position: [900, 1400]
    NB: {lanes: 1, from: Main & 1st, via: [[0, 1000], [900, 1000]], T: 150, L: 20}
    SB: {lanes: 1, T: 150, R: 20}
    EB: {lanes: 1, L: 20, R: 20}
    stop: [NB, SB, EB]
"""


def study(folder, corridor, config=""):
    """The path of its config."""
    (folder / "corridor.yaml").write_text(corridor, "utf-8")
    (folder / "config.yaml").write_text(f"streets: corridor.yaml\n{config}")
    return folder / "config.yaml"


def junctions(*entries, top=""):
    """Junctions A, B, C... with these keys."""
    return f"{top}\njunctions:\n" + "".join(
        f"  {'ABCDEF'[n]}: {{{keys}}}\n" for n, keys in enumerate(entries)
    )


def loaded(folder, *entries, top=""):
    return load_problem(study(folder, junctions(*entries, top=top)))


def refusal(folder, corridor):
    with pytest.raises(InputError) as caught:
        load_problem(study(folder, corridor))
    return str(caught.value)
