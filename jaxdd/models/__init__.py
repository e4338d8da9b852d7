"""Models of an objective: a Gaussian process, embeddings of items and points, linear algebra."""

from jaxdd.models._atlas import Atlas as Atlas
from jaxdd.models._atlas import Progress as Progress
from jaxdd.models._atlas import Survey as Survey
from jaxdd.models._atlas import can_map as can_map
from jaxdd.models._atlas import listed_items as listed_items
from jaxdd.models._atlas import mapped_sizes as mapped_sizes
from jaxdd.models._atlas import nearest_codes as nearest_codes
from jaxdd.models._effects import Effect as Effect
from jaxdd.models._embedding import Part as Part
from jaxdd.models._embedding import embed as embed
from jaxdd.models._embedding import sets_of as sets_of
from jaxdd.models._gp import Process as Process
from jaxdd.models._gp import expected_gain as expected_gain
from jaxdd.models._gp import log_expected_gain as log_expected_gain
from jaxdd.models._gp import matern as matern
from jaxdd.models._heights import PENALTY as PENALTY
from jaxdd.models._heights import compress as compress
from jaxdd.models._heights import heights as heights
from jaxdd.models._likeness import Likeness as Likeness
from jaxdd.models._likeness import likenesses as likenesses
from jaxdd.models._linalg import dot as dot
from jaxdd.models._linalg import solve_definite as solve_definite
from jaxdd.models._linalg import whitener as whitener
from jaxdd.models._regression import Regression as Regression
from jaxdd.models._regression import evenly as evenly
from jaxdd.models._regression import is_too_wide as is_too_wide
