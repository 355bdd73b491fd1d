"""A grid of crossroads with a link for each movement, as count sheets describe them."""

from detranspfe.network.elements import Junction, Link, Network, Stage

STEPS = {"NB": (0, 1), "EB": (1, 0), "SB": (0, -1), "WB": (-1, 0)}
TURNS = {"L": -1, "T": 0, "R": 1}


def counted_grid(columns, rows):
    """Junctions are numbered from 1, from west to east and then northwards."""
    names = {(x, y): str(1 + x + columns * y) for y in range(rows) for x in range(columns)}
    headings = list(STEPS)
    links, origins, junctions = {}, {}, {}
    for (x, y), name in names.items():
        for number, heading in enumerate(headings):
            if (x - STEPS[heading][0], y - STEPS[heading][1]) not in names:
                origins[f"{name} {heading} in"] = tuple(f"{name}.{heading}{turn}" for turn in TURNS)
            for turn, change in TURNS.items():
                out = headings[(number + change) % 4]
                ahead = names.get((x + STEPS[out][0], y + STEPS[out][1]))
                onward = tuple(f"{ahead}.{out}{turn}" for turn in TURNS) if ahead else ()
                link = Link(
                    f"{name}.{heading}{turn}", 20, 1800, onward, () if ahead else (f"{name} {out} out",)
                )
                links[link.id] = link
        served = [
            [f"{name}.{h}{turn}" for h in pair for turn in TURNS] for pair in (("EB", "WB"), ("NB", "SB"))
        ]
        junctions[name] = Junction(name, tuple(Stage(tuple(own)) for own in served))
    return Network("grid", junctions, links, origins)
