"""The plans of one `ask`, on their way to being scored."""

import numpy as np

from detranspfe.model.evaluator import BLOCK, Evaluator
from detranspfe.network.space import Rows
from detranspfe.search.protocol import Estimates, Scores

_NEAR_BLOCKS_IN_A_FULL_ONE = 4


class ProposalError(Exception):
    """`ask` returned something other than plans."""


class Proposal:
    __slots__ = ("exact", "flows_of", "near", "rows", "scored", "scores", "size", "whole")

    near: Rows | None
    flows_of: Rows | None
    scores: Scores

    def __init__(self, request: Rows | Estimates, width: int, most: int) -> None:
        """Keeps no more than the first `most` plans."""
        self.exact = not isinstance(request, Estimates)
        rows, self.near, self.flows_of = request if isinstance(request, Estimates) else (request, None, None)
        if type(rows) is not np.ndarray or rows.dtype != np.int32 or rows.shape[1:] != (width,):
            rows = _as_rows(rows, width)
        self.whole = len(rows) <= most
        self.rows = np.ascontiguousarray(rows if self.whole else rows[:most])
        self.size, self.scored = len(self.rows), 0

    def score_part(self, evaluator: Evaluator, blocks: int) -> bool:
        """Scores about that many blocks for each thread. True once every plan has its score."""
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
