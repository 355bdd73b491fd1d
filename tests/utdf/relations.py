"""What must hold between a UTDF file and its export, by the format's own relations."""

from tests.utdf.support import Utdf

TIMING_RECORDS = {
    *("Cycle Length", "Offset", "BRP", "MaxGreen"),
    *("Start", "End", "Yield", "Yield170", "LocalStart", "LocalYield", "LocalYield170"),
}


def check_export(original, exported):
    """Returns the controllers that changed."""
    old_lines, new_lines = (path.read_bytes().split(b"\n") for path in (original, exported))
    for old_line, new_line in zip(old_lines, new_lines, strict=True):
        assert old_line == new_line or old_line.split(b",")[0].decode() in TIMING_RECORDS, new_line
        assert old_line.count(b",") == new_line.count(b",")
    old, new = Utdf.read(original), Utdf.read(exported)
    assert all(old.cells[name] == new.cells[name] for name in ("Network", "Nodes", "Links", "Lanes"))
    changed = [
        node
        for node in old.cells["Timeplans"]
        if any(old.cells[name].get(node) != new.cells[name].get(node) for name in ("Timeplans", "Phases"))
    ]
    for node in changed:
        _check_times(new, node)
        _check_minimums(old, new, node)
    return changed


def _check_times(file, node):
    green, clearance, groups = file.times(node, "MaxGreen"), file.clearances(node), file.groups(node)
    for rings in groups.values():
        assert len({sum(green[n] + clearance[n] for n in ring) for ring in rings.values()}) == 1, node
    first_ring, *_ = groups[min(groups)].values()
    cycle, offset, records = file.derived_times(node, file.times(node, "Start")[first_ring[0]])
    assert (file.setting(node, "Cycle Length"), file.setting(node, "Offset")) == (cycle, offset), node
    for name, times in records.items():
        assert file.times(node, name) == times, (node, name)


def _check_minimums(old, new, node):
    today, clearance = old.splits(node), old.clearances(node)
    walk, dont_walk = old.times(node, "Walk"), old.times(node, "DontWalk")
    assert new.splits(node).keys() == today.keys()
    for phase, split in new.splits(node).items():
        for least in (
            old.times(node, "MinSplit").get(phase, 0),
            old.times(node, "MinGreen")[phase] + clearance[phase],
            walk.get(phase, 0) + dont_walk.get(phase, 0) + clearance[phase],
        ):
            assert split >= min(least, today[phase]), (node, phase)
