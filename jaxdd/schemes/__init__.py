"""Selection schemes: how an algorithm chooses its next points from those that it has seen."""

from jaxdd.schemes._annealing import Annealing as Annealing
from jaxdd.schemes._archive import Archive as Archive
from jaxdd.schemes._archive import Tally as Tally
from jaxdd.schemes._base import Proposal as Proposal
from jaxdd.schemes._base import Scheme as Scheme
from jaxdd.schemes._base import aim_or_none as aim_or_none
from jaxdd.schemes._estimate import estimate as estimate
from jaxdd.schemes._estimate import standard_errors as standard_errors
from jaxdd.schemes._frontier import by_name as by_name
from jaxdd.schemes._ga import OnePlusLambdaLambda as OnePlusLambdaLambda
from jaxdd.schemes._own import Functions as Functions
from jaxdd.schemes._own import OwnScheme as OwnScheme
from jaxdd.schemes._plus import OnePlusLambda as OnePlusLambda
from jaxdd.schemes._population import MuPlusLambda as MuPlusLambda
from jaxdd.schemes._scored import Scored as Scored
from jaxdd.schemes._umda import UMDA as UMDA
from jaxdd.schemes.portfolio._portfolio import Portfolio as Portfolio
from jaxdd.schemes.portfolio._seen import Seen as Seen
from jaxdd.schemes.portfolio._settings import EFFORTS as EFFORTS
from jaxdd.schemes.portfolio._settings import Tuning as Tuning
