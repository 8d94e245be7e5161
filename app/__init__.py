"""Durafront: cost-versus-condition Pareto fronts for corroding reinforced concrete.

The names in `__all__` are the whole public interface; docs/python.md describes them. Each is
imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.advising import advise
    from .api.choosing import Choice, pick, plot
    from .api.evaluating import evaluate, year_by_year
    from .api.fitting import Fit, fit
    from .api.searching import Run, find_front, load_run, resume, run_batch
    from .problems.sampling.evaluation import Evaluation
    from .problems.study.bundled import examples
    from .problems.study.example_file import init
    from .problems.study.study import Study, load_study
    from .results.advice.answer import Advice
    from .results.programme.answer import Programme
    from .results.published import reproduce
    from .results.runs.batch_summary import BatchResult
    from .results.yearly import Yearly
    from .simulator.contract.model import Model
    from .simulator.contract.registry import register_model
    from .simulator.contract.timeline import Event, Timeline
    from .simulator.errors import DurafrontError, InfeasibleError, InputError
    from .simulator.models.chain.model import StageModel
    from .simulator.models.strength.exact.renewal import AgeReplacement, age_replacement
    from .simulator.statistics.estimates import Estimate
    from .simulator.statistics.likelihood import Parameter

_HOMES = {
    "api.advising": ("advise",),
    "api.choosing": ("Choice", "pick", "plot"),
    "api.evaluating": ("evaluate", "year_by_year"),
    "api.fitting": ("Fit", "fit"),
    "api.searching": ("Run", "find_front", "load_run", "resume", "run_batch"),
    "problems.sampling.evaluation": ("Evaluation",),
    "problems.study.bundled": ("examples",),
    "problems.study.example_file": ("init",),
    "problems.study.study": ("Study", "load_study"),
    "results.advice.answer": ("Advice",),
    "results.programme.answer": ("Programme",),
    "results.published": ("reproduce",),
    "results.runs.batch_summary": ("BatchResult",),
    "results.yearly": ("Yearly",),
    "simulator.contract.model": ("Model",),
    "simulator.contract.registry": ("register_model",),
    "simulator.contract.timeline": ("Event", "Timeline"),
    "simulator.errors": ("DurafrontError", "InfeasibleError", "InputError"),
    "simulator.models.chain.model": ("StageModel",),
    "simulator.models.strength.exact.renewal": ("AgeReplacement", "age_replacement"),
    "simulator.statistics.estimates": ("Estimate",),
    "simulator.statistics.likelihood": ("Parameter",),
}

__all__ = [
    "Advice",
    "AgeReplacement",
    "BatchResult",
    "Choice",
    "DurafrontError",
    "Estimate",
    "Evaluation",
    "Event",
    "Fit",
    "InfeasibleError",
    "InputError",
    "Model",
    "Parameter",
    "Programme",
    "Run",
    "StageModel",
    "Study",
    "Timeline",
    "Yearly",
    "advise",
    "age_replacement",
    "evaluate",
    "examples",
    "find_front",
    "fit",
    "init",
    "load_run",
    "load_study",
    "pick",
    "plot",
    "register_model",
    "reproduce",
    "resume",
    "run_batch",
    "year_by_year",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'durafront' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
