"""The maps."""

from detranspfe.report.driving_side import LEFT
from detranspfe.report.figures.maps import LEAST_CHANGE, rerouting_map, saturation_map
from detranspfe.report.gallery import Gallery, Picture
from detranspfe.report.page import Section
from detranspfe.report.study import Study


def network_section(study: Study, gallery: Gallery) -> Section:
    return Section("Network", "network", [_saturation(study, gallery), _rerouting(study, gallery)])


def _saturation(study: Study, gallery: Gallery) -> Picture:
    caption = f"Flow over capacity, with traffic drawn on the {'left' if study.side == LEFT else 'right'}."
    if study.geometry.has_shapes:
        caption += (
            " An approach shows its most saturated movement; streets that reach no stop line are left out."
        )
    if not study.geometry.is_to_scale:
        caption += " The network file lacks coordinates, so the layout follows travel times."
    caption += " On screen, point at a link for its figures."
    return gallery.add("saturation-map", saturation_map(study), caption)


def _rerouting(study: Study, gallery: Gallery) -> Picture | str:
    if study.existing is None:
        return "The config names no existing_plan to map re-routing against."
    changes = study.by_link(study.evaluation.links.flow - study.existing.links.flow)
    # A vehicle that re-routes leaves one path and joins another.
    moved = float(abs(study.evaluation.path_flows - study.existing.path_flows).sum()) / 2
    caption = "No traffic changes its route from the existing plan."
    if moved >= LEAST_CHANGE:
        caption = f"{moved:,.0f} veh/h, or {moved / study.demand:.1%} of all trips, take another route than "
        caption += "under the existing plan."
    return gallery.add("rerouting-map", rerouting_map(study, changes), caption)
