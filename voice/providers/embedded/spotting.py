"""Asks the model how likely a spelling is at some place in a transcript, whatever tokens it takes."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from voice.providers.embedded.moonshine import Draft, Moonshine

_MOST_STEPS = 24


@dataclass(frozen=True, slots=True)
class Lead:
    """A lower-case spelling to look for after a draft."""

    draft: Draft
    spelling: bytes
    allowance: float
    """How much log probability the spelling may cost."""
    spent: float = 0.0


def spot(model: Moonshine, leads: Iterable[Lead]) -> Lead | None:
    """Return the lead that is spelled out, as a whole word, with most of its allowance left."""
    queue: list[tuple[float, int, Lead, int | None]] = []
    order = count()

    def offer(lead: Lead) -> None:
        for cost, rest, token in _moves(model, lead):
            if (spent := lead.spent + cost) < lead.allowance:
                moved = replace(lead, spelling=rest, spent=spent)
                heapq.heappush(queue, (spent - lead.allowance, next(order), moved, token))

    for lead in leads:
        offer(lead)
    steps: dict[tuple[int, ...], Draft] = {}
    while queue and len(steps) < _MOST_STEPS:
        _, _, lead, token = heapq.heappop(queue)
        if token is None:
            return lead
        if (tokens := (*lead.draft.tokens, token)) not in steps:
            steps[tokens] = model.extend(lead.draft, token)
        offer(replace(lead, draft=steps[tokens]))
    return None


def _moves(model: Moonshine, lead: Lead) -> list[tuple[float, bytes, int | None]]:
    """Return each way on: its cost, what is then left to spell, and its token, or None to end the word."""
    following, vocabulary = lead.draft.following, model.vocabulary
    if not lead.spelling:
        return [(-float(np.logaddexp.reduce(following[vocabulary.after_word])), b"", None)]
    return [(-float(following[token]), rest, token) for token, rest in vocabulary.beginnings(lead.spelling)]
