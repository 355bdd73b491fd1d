"""A crossroads on eight phases, as a user would type it."""

import detranspfe
from detranspfe.formats.config.problem_files import load_problem

NETWORK = """
name: Crossroads
junctions:
  X:
    name: Main St & 1st Ave
    yellow: 3.5
    all_red: 1.2
    min_green: 5
    reference: {phases: [2, 6], instant: yellow}
    phases:
      1: [WBL]
      2: {links: [EBT], permitted: [EBL], yellow: 4.3, walk: 7, dont_walk: 12.5}
      3: [NBL, EBR]
      4: [SBT]
      5: [EBL]
      6: {links: [WBT], permitted: [WBL], yellow: 4.3}
      7: [SBL]
      8: [NBT]
links:
  EBT: {free_flow_time: 10, saturation_flow: 1800, lanes: 2, exits: [E]}
  WBT: {free_flow_time: 10, saturation_flow: 1800, lanes: 2, exits: [W]}
  NBT: {free_flow_time: 10, saturation_flow: 1800, exits: [N]}
  SBT: {free_flow_time: 10, saturation_flow: 1800, exits: [S]}
  EBL: {free_flow_time: 10, saturation_flow: 1800, exits: [N], gives_way: {to: [WBT], flow: 600}}
  WBL: {free_flow_time: 10, saturation_flow: 1800, exits: [S], gives_way: [EBT]}
  NBL: {free_flow_time: 10, saturation_flow: 1800, exits: [W]}
  SBL: {free_flow_time: 10, saturation_flow: 1800, exits: [E]}
  EBR: {free_flow_time: 9, saturation_flow: 1500, exits: [S], gives_way: {to: [SBT], flow: 300, on_red: true}}
origins: {W: [EBT, EBL, EBR], E: [WBT, WBL], S: [NBT, NBL], N: [SBT, SBL]}
demand:
  W: {E: 700, N: 90, S: 80}
  E: {W: 600, S: 40}
  S: {N: 250, W: 70}
  N: {S: 200, E: 100}
"""
SPLITS = "{1: 12, 2: 38, 3: 14, 4: 26, 5: 18, 6: 32, 7: 16, 8: 24}"
PLAN = f"cycle: 90\nsplits:\n  X: {SPLITS}\noffsets: {{X: 20.5}}\n"


def crossroads(folder, network=NETWORK, plan=PLAN):
    """The problem, with the plan as its existing one."""
    for name, text in (("network", network), ("plan", plan)):
        (folder / f"{name}.yaml").write_text(text)
    (folder / "config.yaml").write_text("network: network.yaml\nexisting_plan: plan.yaml\n")
    return load_problem(folder / "config.yaml")


def capacities(folder, **files):
    crossroads(folder, **files)
    links = detranspfe.evaluate(folder / "config.yaml").links
    return dict(zip(links.ids, links.capacity.tolist(), strict=True))
