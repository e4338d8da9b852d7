"""Cosine and Tanimoto distances between rows of features, for NumPy's arrays and for JAX's."""

from typing import Any, Literal, get_args

import numpy as np

from jaxdd._core.spelling import unknown

Metric = Literal["euclidean", "cosine", "tanimoto"]


def check_metric(metric: Any) -> Metric:
    if not isinstance(metric, str) or metric not in get_args(Metric):
        raise ValueError(unknown("metric", str(metric), get_args(Metric)))
    return metric  # type: ignore[return-value]


def rescaled(metric: str, rows: Any) -> Any:
    """Rows [c, f] as `unlikeness` takes them: of length 1 for the cosine, and never above 1."""
    largest = abs(rows).max(axis=1, keepdims=True) if metric == "cosine" else abs(rows).max()
    rows = _share(rows, largest)  # first, or the squares may overflow
    return _share(rows, (rows**2).sum(axis=1, keepdims=True) ** 0.5) if metric == "cosine" else rows


def unlikeness(metric: str, a: Any, b: Any) -> Any:
    """1 − similarity of `rescaled` rows [..., f]. Zeros are 1 from all rows but those of zeros.

    Both are written in |a − b|², so equal rows give exactly 0 and near ones keep their digits.
    """
    gap, overlap = ((a - b) ** 2).sum(axis=-1), (a * b).sum(axis=-1)
    return _share(gap, gap + (2 if metric == "cosine" else 1) * overlap)


def distances_from(item: int, features: np.ndarray, metric: str) -> np.ndarray:
    """float64[c]: how far each row of `features` [c, f] is from that of `item`."""
    if metric == "euclidean":
        return np.linalg.norm(features - features[item], axis=1)
    rows = rescaled(metric, features)
    return unlikeness(metric, rows, rows[item])


def _share(part: Any, whole: Any) -> Any:
    return part / (whole + (whole == 0))
