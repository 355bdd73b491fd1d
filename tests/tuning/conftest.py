import pytest

pytest.importorskip("sumolib")
