import pandas as pd
import pytest

from detranspfe.analysis.reproduce import misfits


def test_the_tables_stand_beside_the_printed_values(cli, tmp_path):
    result = cli("reproduce", "--seeds", 2, "--jobs", 1, "--out", tmp_path)
    assert result.exit_code == 0
    assert "is no win" in " ".join(result.stdout.split())
    table3, table4, table5, figure4 = (
        pd.read_csv(tmp_path / f"{name}.csv", dtype={"link": str})
        for name in ("table3", "table4", "table5", "figure4")
    )

    indices = table3.set_index("optimizer")
    assert indices.loc["de", ["printed_best", "printed_mean", "printed_worst"]].tolist() == [
        679.1,
        684.7,
        690.6,
    ]
    scored = indices.loc[["ga", "hs", "de"], "printed_plan_pi"]
    assert scored.tolist() == pytest.approx([711.74, 680.81, 1283.20], abs=0.05)
    assert indices.loc["hs", "best"] == pytest.approx(pd.read_csv(tmp_path / "hs/runs.csv")["pi"].min())

    printed = table4.query("plan == 'printed' and optimizer == 'hs'")
    assert printed["start"].tolist() == [0, 28, 50, 20, 8, 52, 37, 63, 15, 55, 67, 21, 37, 69]
    assert set(table4.query("junction == 1 and stage == 1")["start"]) == {0}

    misses = misfits(table5)["largest_flow"]
    assert misses["hs"] < 3
    assert misses["de"] > 300  # the printed flows of the DE plan are no equilibrium of this model

    fit = pd.read_csv(tmp_path / "dispersion.csv", index_col="dispersion")
    assert fit["hs"].idxmin() == 0.000277778
    assert fit["de"].min() == pytest.approx(66, abs=1)
    # Flows that are an equilibrium cost the same when they are held.
    assert indices.loc["hs", "printed_flows_pi"] == pytest.approx(680.81, abs=2)
    assert indices.loc["de", "printed_flows_pi"] == pytest.approx(690, abs=5)

    ends = figure4.groupby("optimizer").last()
    assert ends["worst"].to_dict() == pytest.approx(indices["worst"].to_dict())
    assert (tmp_path / "figure4.pdf").read_bytes().startswith(b"%PDF")
