"""What the answers of `advise` share, whether for one structure or for a stock."""

from abc import ABC, abstractmethod
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from durafront.problems.study.study import Study

from .blocks import Document


class Answer(ABC):
    """Lets a dataclass of facts show itself."""

    study: Study

    @abstractmethod
    def document(self) -> Document: ...

    def to_json(self) -> dict[str, Any]:
        """Every field as plain data, with the study's name in place of the study."""
        search = self.study.settings.search
        heading = {"study": self.study.name, "lives": search.reported_lives, "seed": search.seed}
        return {name: _plain(value) for name, value in (vars(self) | heading).items()}

    def _repr_html_(self) -> str:
        from .page import notebook_html

        return notebook_html(self.document())


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list):
        return list(map(_plain, value))
    if is_dataclass(value):
        value = vars(value)
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value
