import numpy as np
import pytest

import jaxdd


@pytest.fixture
def result_of():
    """Builds the result that has these histories, [t] or [r, t]."""

    def build(history, at=None, *, value=None, evaluations=None, violation=0, maximize=False, n=2):
        history = np.asarray(history, np.float32)
        at = np.arange(1, history.shape[-1] + 1) if at is None else np.asarray(at)
        shape = history.shape[:-1]
        return jaxdd.Result(
            x=np.broadcast_to(np.arange(n), (*shape, n)),
            value=history[..., -1] if value is None else np.float32(value),
            violation=np.broadcast_to(violation, shape),
            evaluations=np.broadcast_to(at[-1] if evaluations is None else evaluations, shape),
            status=np.zeros(shape, int),
            history=history,
            history_at=np.broadcast_to(at, history.shape),
            diagnostics={},
            state=None,
            maximize=maximize,
        )

    return build
