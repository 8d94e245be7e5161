"""Deterioration models. Nothing here reads files or knows of pymoo or Dask.

Models that users wrote for release 0.1 import from modules that have since moved. Those names
still work: `_RELEASED` gives the modules that now hold what each had.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_RELEASED = {
    "by_condition": ("policies.by_condition", "policies.variables"),
    "compiled": ("kernels.compiled",),
    "events": ("kernels.events",),
    "kernel_parts": ("kernels.events", "kernels.parts"),
    "metrics": ("contract.metrics",),
    "model": ("contract.core", "contract.model"),
    "money": ("keys.money",),
    "outputs": ("contract.outputs",),
    "premises": ("keys.shared",),
    "programme": ("contract.programme",),
    "record": ("keys.record",),
    "registry": ("contract.registry",),
    "rows": ("keys.rows",),
    "schedule": ("keys.schedule",),
    "schema": ("errors", "keys.schema"),
    "timeline": ("contract.timeline",),
    "uncertainty": ("keys.uncertainty",),
    "stages": (),
    "stages.choices": ("models.chain.space",),
    "stages.model": ("models.chain.model",),
    "stages.particles": ("models.chain.engine.particles",),
    "stages.schema": ("models.chain.keys.parameters", "models.chain.keys.policy"),
    "stages.walk": ("models.chain.engine.walk",),
    "stages.words": ("models.chain.words",),
    "stages.worth": ("models.chain.engine.handover",),
    "markov": (),
    "markov.model": ("models.chain.markov",),
    "markov.rates": ("models.chain.keys.structure",),
}
# By released module, the names that have changed, and where each is now.
_RENAMED = {
    "by_condition": {
        "span_in_words": ("policies.phrases", "ci_range"),
        "waits_in_words": ("policies.phrases", "waits"),
    },
    "compiled": {"merged": ("kernels.compiled", "step")},
}


class _ReleasedModules:
    """Python asks this last, so it runs only for an import that would otherwise fail."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, released = name.partition(".simulator.")
        if package != "durafront" or released not in _RELEASED:
            return None
        return ModuleSpec(name, self, is_package=not _RELEASED[released])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """A plain module will do."""

    def exec_module(self, module: ModuleType) -> None:
        released = module.__name__.removeprefix(f"{__name__}.")
        for home in _RELEASED[released]:
            for name, value in vars(import_module(f".{home}", __name__)).items():
                if not name.startswith("__"):
                    setattr(module, name, value)
        for name, (home, new_name) in _RENAMED.get(released, {}).items():
            setattr(module, name, getattr(import_module(f".{home}", __name__), new_name))


sys.meta_path.append(_ReleasedModules())
