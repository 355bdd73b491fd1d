"""The plans of one `ask`, on their way to being scored."""

import numpy as np

from detranspfe.model.evaluator import BLOCK, Evaluator
from detranspfe.network.space import Rows
from detranspfe.search.layouts.arrangement import Arrangement
from detranspfe.search.protocol import Arranged, Estimates, Request, Scores, Shares

_NEAR_BLOCKS_IN_A_FULL_ONE = 4


class ProposalError(Exception):
    """`ask` returned something other than plans."""


class Proposal:
    __slots__ = (
        "arrangement",
        "exact",
        "flows_of",
        "near",
        "rows",
        "scored",
        "scores",
        "shares",
        "size",
        "whole",
    )

    near: Rows | None
    flows_of: Rows | None
    scores: Scores

    def __init__(self, request: Request | Arranged, arrangement: Arrangement, most: int) -> None:
        """Keeps no more than the first `most` plans."""
        if isinstance(request, Arranged):
            arrangement, request = request
        self.arrangement, width = arrangement, arrangement.space.width
        self.exact, self.near, self.flows_of = not isinstance(request, Estimates), None, None
        self.shares: Scores | None = None  # the table that answers a request for `Shares`
        if isinstance(request, Estimates):
            rows, self.near, self.flows_of = request
        elif isinstance(request, Shares):
            rows, self.shares = request.rows, np.empty(0)
        else:
            rows = request
        if type(rows) is not np.ndarray or rows.dtype != np.int32 or rows.shape[1:] != (width,):
            rows = _as_rows(rows, width)
        self.whole = len(rows) <= most
        self.rows = np.ascontiguousarray(rows if self.whole else rows[:most])
        self.size, self.scored = len(self.rows), 0

    def score_part(self, evaluator: Evaluator, blocks: int) -> bool:
        """Scores about that many blocks for each thread. True once every plan has its score."""
        if self.shares is not None:
            self.scores, parts = evaluator.score_parts(
                self.rows, self.arrangement.ground.traffic.junction_of_link
            )
            self.shares = np.zeros((self.size, 2 + len(self.arrangement.layout.variants)))
            self.shares[:, : 1 + parts.shape[1]] = np.column_stack([self.scores, parts])
            return True
        if not self.scored:
            self.scores = np.empty(self.size)
        blocks *= evaluator.threads * (1 if self.near is None else _NEAR_BLOCKS_IN_A_FULL_ONE)
        rows = self.rows[self.scored : self.scored + blocks * BLOCK]
        cycles = rows[:, 0].tolist()
        if len(distinct := list(dict.fromkeys(cycles))) > blocks:
            rows = rows[: cycles.index(distinct[blocks])]
        scores = evaluator.score(rows, near=self.near, flows_of=self.flows_of)
        self.scores[self.scored : self.scored + len(rows)] = scores
        self.scored += len(rows)
        return self.scored == self.size


def _as_rows(asked: object, width: int) -> Rows:
    wanted = f"must ask for rows of {width} whole numbers, such as task.decode makes"
    try:
        numbers = np.asarray(asked, np.float64)
    except (TypeError, ValueError):
        raise ProposalError(
            f"{wanted}, but ask returned a {type(asked).__name__} of something else"
        ) from None
    if numbers.size == 0:
        return np.empty((0, width), np.int32)
    if asked is None or numbers.ndim not in (1, 2) or numbers.shape[-1] != width:
        raise ProposalError(
            f"{wanted}, but ask returned {'None' if asked is None else f'shape {numbers.shape}'}"
        )
    if (odd := numbers[(numbers != np.rint(numbers)) | (np.abs(numbers) >= 2**31)]).size:
        raise ProposalError(f"{wanted}, but one holds {odd[0]}")
    return numbers.reshape(-1, width).astype(np.int32)
