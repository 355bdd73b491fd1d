"""A folder that someone sent must run none of their code."""

import json
import pickle
from pathlib import Path

import pytest

import detranspfe
from detranspfe.experiment.store.pieces import CHECKPOINT, Checkpoint, Pieces
from detranspfe.experiment.store.signatures import VARIABLE
from tests.experiment.support import NETWORK, SEEDS, contents


class Touch:
    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return Path.touch, (self.file,)


def leave_checkpoint(folder, state):
    pieces = Pieces(folder, json.loads((folder / "manifest.json").read_bytes())["fingerprint"])
    pieces.write_checkpoints(pieces.new_file(CHECKPOINT), {1: Checkpoint(10, state)})
    return pieces


def test_a_strangers_checkpoint_is_not_loaded(scripted, out, undisturbed, tmp_path, monkeypatch, caplog):
    from detranspfe.search.runner.checkpoints import _code_digest

    detranspfe.run(scripted, 0, out, jobs=1)
    with monkeypatch.context() as stranger:
        stranger.setenv(VARIABLE, str(tmp_path / "their key"))
        pieces = leave_checkpoint(out, _code_digest() + pickle.dumps(Touch(tmp_path / "touched")))
        assert pieces.checkpoints({1}).keys() == {1}
    assert contents(detranspfe.sweep(scripted, SEEDS, out, jobs=1).folder) == undisturbed
    assert not (tmp_path / "touched").exists()
    assert "seed 1 will start afresh" in caplog.text


def test_a_key_that_others_can_read_is_not_used(scripted, out, tmp_path, monkeypatch, caplog):
    detranspfe.run(scripted, 0, out, jobs=1)
    (key := tmp_path / "key").write_text("k" * 64)
    key.chmod(0o644)
    monkeypatch.setenv(VARIABLE, str(key))
    leave_checkpoint(out, b"")
    assert "cannot be kept as a secret" in caplog.text


@pytest.mark.parametrize("words", [["check"], ["evaluate"], ["export", "sumo"], ["validate", "sumo"]])
def test_only_a_search_imports_the_optimiser(words, cli, tmp_path):
    (tmp_path / "planted.py").write_text("open('touched', 'w').close()")
    config = {"network": str(NETWORK), "optimizer": {"name": "planted:Search"}}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    plan = [NETWORK.parent / "plans/hs.yaml"] * (words != ["check"])
    result = cli(*words, "config.yaml", *plan, *["--out", "plan.add.xml"] * ("export" in words))
    # This network has no SUMO scenario, which is found only once the config has been read.
    assert result.exit_code == 0 or "import sumo" in result.stderr
    assert not (tmp_path / "touched").exists()
