"""The models that a study can name. A study gives a name, never a path to import."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from durafront.simulator.errors import InputError

from .model import AnyModel, Model

GROUP = "durafront.models"
_registered: dict[str, type[AnyModel]] = {}


@cache
def _installed() -> dict[str, EntryPoint]:
    """Ours come last, so that no other package can change what a released study means."""
    points = entry_points(group=GROUP)
    ordered = sorted(points, key=lambda point: point.module.startswith("durafront."))
    return {point.name: point for point in ordered}


def model_names() -> list[str]:
    return sorted({*_installed(), *_registered})


def register_model(name: str, model: type[AnyModel]) -> None:
    """Let studies name a model that a script or a notebook defines.

    Args:
        name: What a study gives as `model`. Registering it again replaces the earlier class.
        model: A subclass of `durafront.Model`.
    """
    if name in _installed():
        raise InputError(f"A model named '{name}' is installed already. Choose another name.")
    _registered[name] = _checked(name, model)


def model_class(name: str) -> type[AnyModel]:
    """A model is imported only when a study asks for it."""
    if name in _registered:
        return _registered[name]
    point = _installed()[name]
    try:
        found = point.load()
    except Exception as error:
        raise InputError(
            f"The model '{name}' is installed, but {point.value} cannot be loaded ({error}). "
            "Install its package again."
        ) from error
    return _checked(name, found)


def _checked(name: str, model: object) -> type[AnyModel]:
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"The model '{name}' is {model!r}. Give a subclass of durafront.Model.")
    if missing := sorted(model.__abstractmethods__):
        raise InputError(f"The model '{name}' lacks {', '.join(missing)}. Define each of them.")
    return model
