"""Which rows of numbers are the sum or the mean of others, beyond what chance explains."""

import numpy as np

# The odds of a coincidence that are still taken for evidence. Many an item is near the mean.
_SUM_CHANCE, _MEAN_CHANCE = 0.2, 0.02
_MISS = 30.0  # each column that does not add up makes a coincidence so much likelier
_INSIDE = 3  # how much rarer a total is among the items than at an end
_BLOCK = 4  # the most summaries that stand together
_DECIMALS = 9


class Figures:
    """A table's numbers [items, columns], with NaN for gaps, and how finely they are rounded."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values = np.where(np.abs(values) < 1e100, values, np.nan)
        self.range = np.fmax.reduce(values) - np.fmin.reduce(values)
        self.telling = ~np.isnan(values) & (self.range > 0)
        steps = np.full(values.shape, 10.0**-_DECIMALS) * np.fmin(self.range, 1)
        for decimals in reversed(range(_DECIMALS)):
            steps[np.abs(values - values.round(decimals)) <= 1e-13 * abs(values)] = 10.0**-decimals
        self._step = np.quantile(steps, 0.25, axis=0, method="lower")
        self.slack = np.minimum(steps, self._step) / 2 + 1e-12 * np.abs(values)
        self.own_slack = np.minimum(steps, 0.1) / 2  # a summary may show fewer digits than items
        # Among 10, 20 and 30 a coincidence is as likely as among 1, 2 and 3.
        finest = steps.min(axis=0)
        whole = np.nan_to_num(values / finest).clip(-1e18, 1e18).round().astype(np.int64)
        self._grain = np.gcd.reduce(whole) * finest
        self._spacing = np.gcd.reduce(whole - whole[0]) * finest
        self._spread = np.nanstd(values, axis=0)

    def mean_chance(self, items: np.ndarray | int, hits: np.ndarray) -> np.ndarray:
        """The odds that rows hit a value in the middle of their columns by coincidence."""
        return _odds(hits, np.maximum(2 * self.slack[items], self._spacing) / self._spread)

    def sum_chance(
        self, items: np.ndarray | int, hits: np.ndarray, slack: np.ndarray
    ) -> np.ndarray:
        """The odds that rows hit a sum by coincidence."""
        return _odds(hits, np.maximum(2 * slack, self._grain) / np.abs(self.values[items]))

    def sum_slack(self, count: np.ndarray | int) -> np.ndarray:
        """What the rounding of `count` terms adds. Whole numbers are taken to be exact."""
        return np.where(self._step < 1, self._step / 2, 0) * np.sqrt(count)

    def summaries(self, items: np.ndarray) -> list[int]:
        """Those of `items` that sum up the others, or the groups between them."""
        found = self._subtotals(items) or self._subtotals(items[::-1])
        for _ in range(_BLOCK):
            rest = np.setdiff1d(items, found)
            new = len(rest) > 2 and (self._total(rest) or self._mean(rest))
            if not new:
                break
            found += new
        return sorted(found)

    def _are_sums(
        self, items: np.ndarray, sums: np.ndarray, slack: np.ndarray, tries: np.ndarray | int
    ) -> np.ndarray:
        values, telling, slack = self.values[items], self.telling[items], self.slack[items] + slack
        hits = telling & (np.abs(values - sums) <= slack) & (values != 0)
        odds = self.sum_chance(items, hits, slack)
        if np.any(values < 0):  # else only the largest row could be the sum
            tries = np.maximum(tries, len(items))
        misses = np.sum(telling & ~hits, axis=1)
        return (misses <= hits.sum(axis=1)) & (tries * odds * _MISS**misses < _SUM_CHANCE)

    def _total(self, items: np.ndarray) -> list[int]:
        values, count = np.nan_to_num(self.values[items]), len(items)
        whole, slack = values.sum(axis=0), self.sum_slack(count)
        tries = np.r_[1, np.full(count - 2, _INSIDE), 1]
        found = items[self._are_sums(items, whole - values, slack, tries)].tolist()
        # With a row of totals and one of means, a column adds up to twice its total plus its mean.
        total = whole / (2 + 1 / (count - 2))
        totals = self._are_sums(items, total, slack + self._step / 4, 1)
        for item in items[totals][:_BLOCK].tolist():
            found += [item] if count > 3 and self._mean(items[items != item]) else []
        # At either end, other summaries may stand beyond it.
        for order in (slice(None), slice(None, None, -1)):
            for place in range(max(count - _BLOCK, 3), count - 1):
                item, before = items[order][place : place + 1], values[order][:place].sum(axis=0)
                found += item[self._are_sums(item, before, slack, _INSIDE)].tolist()
        return found[:1]

    def _mean(self, items: np.ndarray) -> list[int]:
        values, telling = self.values[items], self.telling[items]
        others = (np.nansum(values, axis=0) - values) / (telling.sum(axis=0) - 1)
        hits = telling & (np.abs(values - others) <= self.slack[items])
        odds = self.mean_chance(items, hits)
        odds[1:-1] *= len(items)
        enough = hits.sum(axis=1) >= 0.8 * telling.sum(axis=1)
        return items[enough & (odds < _MEAN_CHANCE)].tolist()[:1]

    def _subtotals(self, items: np.ndarray, longest: int = 1000) -> list[int]:
        """A chain of rows that each sum the run above them, if it reaches the table's end."""
        found, start = [], 0
        while len(run := items[start : start + longest]) > 2:
            values = np.nan_to_num(self.values[run])
            slack = self.sum_slack(np.arange(len(run))[:, None])
            sums = self._are_sums(run, values.cumsum(axis=0) - values, slack, 1)
            if not sums[2:].any():
                break
            start += 3 + int(sums[2:].argmax())
            found.append(int(items[start - 1]))
        return found if len(found) > 1 and start > len(items) - _BLOCK else []


def _odds(hits: np.ndarray, each: np.ndarray) -> np.ndarray:
    return np.prod(np.where(hits, np.fmin(each, 1), 1), axis=-1)
