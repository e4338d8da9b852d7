"""Slots like `{from = 1, to = 9}`. Many long ones must not fill the memory."""

from collections.abc import Sequence
from decimal import Decimal

from jaxdd.cli.problem_file._toml import Section

MAX_ITEMS = 100_000
MAX_FRACTIONS = 10_000_000


def read_ranges(slots: dict[str, Section]) -> dict[str, Sequence[float]]:
    """Each slot's numbers. Whole ones stay lazy, and equal ranges of others share one list."""
    spans = {key: _span(slot) for key, slot in slots.items()}
    fractional, total = {}, 0
    for key, span in spans.items():
        if not isinstance(span, range) and span not in fractional:
            fractional[span], total = slots[key], total + span[2]
            if total > MAX_FRACTIONS:
                raise slots[key].error(
                    "step",
                    f"brings the different ranges of fractions over the limit of {MAX_FRACTIONS:,} "
                    "numbers in all: raise it, or count in whole numbers",
                )
    listed = {span: _fractions(slot, *span) for span, slot in fractional.items()}
    return {key: span if isinstance(span, range) else listed[span] for key, span in spans.items()}


def _span(slot: Section) -> range | tuple[Decimal, Decimal, int]:
    """From `from` to at most `to`: whole numbers, or else the first, the step and the count."""
    slot.require("to", "10")
    first, last, step = slot.number("from"), slot.number("to"), slot.number("step", above=0)
    whole = isinstance(first, int) and isinstance(step or last, int)
    if not whole:
        slot.require("step", f"0.1. For any number in between, write only real = [{first}, {last}]")
    if last < first:
        raise slot.error("to", f"must be at least from = {first}, not {last}")
    low, high, stride = (Decimal(str(number)) for number in (first, last, step or 1))
    count = int((high - low) / stride) + 1
    if count > MAX_ITEMS:
        raise slot.error("step", f"gives more numbers than the limit of {MAX_ITEMS:,}: raise it")
    return range(first, first + count * (step or 1), step or 1) if whole else (low, stride, count)


def _fractions(slot: Section, low: Decimal, stride: Decimal, count: int) -> list[float]:
    """They are counted in decimal, so that 0.1 + 2 × 0.1 is 0.3."""
    numbers = [float(low + index * stride) for index in range(count)]
    if len(set(numbers)) < count:
        raise slot.error("step", "is too small to tell numbers of this size apart")
    return numbers
