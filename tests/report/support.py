"""Small networks whose answers are known, and pages read without a browser."""

import html
import re
from xml.etree import ElementTree

from detranspfe.bundled import bundled
from detranspfe.formats.config.problem_files import load_problem
from detranspfe.formats.network.plan_file import read_plan
from detranspfe.network.elements import Demand, Junction, Link, Network, Stage
from detranspfe.network.plan import Plan
from detranspfe.report.study import Study
from tests.generated import problem

PAPER = bundled("configs/paper.yaml")
HOSTILE = '$\\frac{$</title></svg><script>document.title="run"</script><img src=x> {{7*7}} & "é" \x07 _'


def paper_study(plan, *overrides):
    paper = load_problem(PAPER, overrides)
    return Study(paper, read_plan(bundled(f"networks/plans/{plan}.yaml"), paper.network))


def street(count=3, flow=600.0, name=str, **link_keys):
    """Junctions 20 s apart on a two-way street. Stage 1 serves the street; stage 2 serves nobody."""
    junctions, links = {}, {}
    for at in range(count):
        junctions[name(at)] = Junction(name(at), (Stage((name(f"e{at}"), name(f"w{at}"))), Stage(())))
        for way, after, zone in (("e", at + 1, "E"), ("w", at - 1, "W")):
            ahead = {"next": (name(f"{way}{after}"),)} if 0 <= after < count else {"exits": (name(zone),)}
            links[name(f"{way}{at}")] = Link(name(f"{way}{at}"), 20.0, 1800.0, **ahead, **link_keys)
    origins = {name("W"): (name("e0"),), name("E"): (name(f"w{count - 1}"),)}
    demand = (Demand(name("W"), name("E"), flow), Demand(name("E"), name("W"), flow / 2))
    return Network(name("street"), junctions, links, origins, demand)


def street_plan(network, offsets, cycle=60, green=30):
    starts = ((offset % cycle, (offset + green + 5) % cycle) for offset in offsets)
    return Plan(cycle, dict(zip(network.junctions, starts, strict=True)))


def street_study(offsets=(0, 20, 40), cycle=60, settings=None, **keys):
    network = street(len(offsets), **keys)
    return Study(problem(network, **settings or {}), street_plan(network, offsets, cycle))


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def table_rows(page, name):
    """Each row of a table of the page, as a dict by heading."""
    table = re.search(rf'<table id="{name}".*?</table>', page, re.DOTALL)[0]
    header = [text_of(cell) for cell in re.findall(r"<th .*?</th>", table)]
    rows = (re.findall(r"<td.*?</td>", row) for row in re.findall(r"<tr[^>]*><td.*?</tr>", table))
    return [dict(zip(header, map(text_of, row), strict=True)) for row in rows]


def svg_texts(file):
    return [node.text for node in ElementTree.parse(file).iter("{http://www.w3.org/2000/svg}text")]
