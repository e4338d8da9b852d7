"""One turn: a move proposes a point, and only that move's work is done."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.pytree import only_if, pytree
from jaxdd.distances import Usage
from jaxdd.schemes.portfolio._model import ModelState
from jaxdd.schemes.portfolio._move import Context, Move, Offer


@pytree
class Draft:
    """All that a turn may change: the offer, who made it, and each move's state and memo."""

    offer: Offer
    maker: jax.Array
    states: tuple[Any, ...]
    memos: tuple[Any, ...]
    model: ModelState
    usage: Usage

    @staticmethod
    def blank(
        moves: Sequence[Move], x: jax.Array, states: tuple, model: ModelState, usage: Usage
    ) -> "Draft":
        memos = tuple(move.blank_memo() for move in moves)
        return Draft(Offer.of(x, jnp.zeros((), bool)), jnp.int32(0), states, memos, model, usage)


def take_turn(
    seed: jax.Array, moves: Sequence[Move], turn: jax.Array, context: Context, draft: Draft
) -> Draft:
    """Let the move with the index `turn` propose. If it finds no new point, the last stands in."""

    def propose(index: int, context: Context, draft: Draft) -> Draft:
        offer, state, usage = moves[index].propose(seed, draft.states[index], context, draft.usage)
        return Draft(
            dataclasses.replace(offer, memo=None),
            jnp.int32(index),
            _with(draft.states, index, state),
            _with(draft.memos, index, offer.memo),
            draft.model,
            usage,
        )

    def let(index: int, active: jax.Array, context: Context, draft: Draft) -> Draft:
        often = moves[index].is_frequent
        return only_if(active, lambda: propose(index, context, draft), draft, often=often)

    def consult_model(draft: Draft) -> Draft:
        posterior, model, usage = context.model.fit(
            draft.model, context.geometry, context.archive, draft.usage
        )
        fitted = dataclasses.replace(context, posterior=posterior)
        draft = dataclasses.replace(draft, model=model, usage=usage)
        if len(informed) == 1:
            return propose(informed[0], fitted, draft)
        for index in informed:
            draft = let(index, turn == index, fitted, draft)
        return draft

    informed = [index for index, move in enumerate(moves) if move.needs_model]
    draft = only_if(
        jnp.any(turn == np.array(informed, np.int32)), lambda: consult_model(draft), draft
    )
    for index, move in enumerate(moves[:-1]):
        draft = draft if move.needs_model else let(index, turn == index, context, draft)
    return let(len(moves) - 1, ~draft.offer.found, context, draft)


def _with(row: tuple[Any, ...], index: int, entry: Any) -> tuple[Any, ...]:
    return (*row[:index], entry, *row[index + 1 :])
