"""Runs whose evaluations are made from Python: their record, their journal and their driver."""

from jaxdd.host._campaign import Campaign as Campaign
from jaxdd.host._driver import Run as Run
from jaxdd.host._driver import drive as drive
from jaxdd.host._events import Evaluated as Evaluated
from jaxdd.host._failures import FURTHER_TRIES as FURTHER_TRIES
from jaxdd.host._failures import BrokenObjective as BrokenObjective
from jaxdd.host._interrupts import Interrupts as Interrupts
from jaxdd.host._journal import Journal as Journal
from jaxdd.host._journal import JournalPath as JournalPath
from jaxdd.host._labels import label as label
from jaxdd.host._lines import LineFile as LineFile
from jaxdd.host._means import columns as columns
from jaxdd.host._optimizer import Optimizer as Optimizer
from jaxdd.host._optimizer import campaign_of as campaign_of
from jaxdd.host._optimizer import suggestions as suggestions
from jaxdd.host._result import CUT_SHORT as CUT_SHORT
from jaxdd.host._result import result_of as result_of
from jaxdd.host._review import review as review
from jaxdd.host._round import next_round as next_round
from jaxdd.host._search import AlgorithmSearch as AlgorithmSearch
from jaxdd.host._search import open_campaign as open_campaign
from jaxdd.host._seeds import run_on_host as run_on_host
from jaxdd.host._standings import Evaluation as Evaluation
from jaxdd.host._standings import Standings as Standings
