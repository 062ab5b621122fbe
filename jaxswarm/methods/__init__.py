"""The search methods, the parts that they are composed from, and the protocol for a new one."""

from jaxswarm.methods._ale_pso import ALEPSO
from jaxswarm.methods._auto import Auto
from jaxswarm.methods._barrier import Barrier
from jaxswarm.methods._context import Context, Request, Scores, Starts
from jaxswarm.methods._convergence import Convergence, check_convergence
from jaxswarm.methods._de import DE
from jaxswarm.methods._dpso import DPSO
from jaxswarm.methods._fitness import BonusPenalty, weighted_average_rank
from jaxswarm.methods._ga import GA
from jaxswarm.methods._gbnm import GBNM
from jaxswarm.methods._memory_ga import MemoryGA
from jaxswarm.methods._method import Method, Restarts
from jaxswarm.methods._part import static
from jaxswarm.methods._penalties import GrowingPenalty, LastFeasible
from jaxswarm.methods._pso import PSO
from jaxswarm.methods._rules import FeasibilityFirst
from jaxswarm.methods._schedules import ByImprovement, Chaotic, Linear, PowerLaw, Random
from jaxswarm.methods._ssr_pso import SSRPSO

__all__ = [
    "ALEPSO",
    "DE",
    "DPSO",
    "GA",
    "GBNM",
    "PSO",
    "SSRPSO",
    "Auto",
    "Barrier",
    "BonusPenalty",
    "ByImprovement",
    "Chaotic",
    "Context",
    "Convergence",
    "FeasibilityFirst",
    "GrowingPenalty",
    "LastFeasible",
    "Linear",
    "MemoryGA",
    "Method",
    "PowerLaw",
    "Random",
    "Request",
    "Restarts",
    "Scores",
    "Starts",
    "check_convergence",
    "static",
    "weighted_average_rank",
]
