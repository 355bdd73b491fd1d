"""What a log says of the time left."""

import logging

from detranspfe.experiment.progress import LogLines, Progress


def test_the_time_left_follows_the_recent_pace(monkeypatch, caplog):
    """A fifth of the work takes the first second, and the rest takes a second for each hundredth."""
    watcher = LogLines()
    with caplog.at_level(logging.INFO):
        for second in range(21):
            monkeypatch.setattr("time.monotonic", lambda now=second: float(now))
            watcher(Progress(1, 1, 0.19 * bool(second) + 0.01 * second))
    assert caplog.messages[-1] == "Searching: 39% of the work in 0:00:20, about 0:01:01 to go"
