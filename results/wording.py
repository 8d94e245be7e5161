"""Figures and commands as people read them, the same in the terminal and in the report."""

import math
import os
import shlex
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from durafront.simulator.contract.metrics import Metric
    from durafront.simulator.statistics.estimates import Estimate

# No model of deterioration is good to more digits, however many lives are simulated.
_MOST_DIGITS = 4


def _last_place(value: float, se: float) -> int:
    """The power of ten of the last digit worth showing."""
    place = math.floor(math.log10(abs(value))) + 1 - _MOST_DIGITS if value else -12
    if se > 0:
        # An error of ten or more keeps two digits, since zeros in their place save no room.
        place = max(place, math.floor(math.log10(se)) - (se >= 10))
    return max(place, -12)


def _to_place(value: float, place: int) -> str:
    return f"{round(value, -place) + 0.0:,.{max(0, -place)}f}"


def number(value: float, se: float = 0.0) -> str:
    """Rounded to the first digit of its standard error, and to four digits at most."""
    text = _to_place(value, _last_place(value, se))
    is_exact = se <= abs(value) * 1e-9
    return text.rstrip("0").rstrip(".") if is_exact and "." in text else text


def plus_minus(value: float, se: float) -> str:
    """An error too small to show in the figure's last digit is left out."""
    error = _to_place(se, _last_place(value, se))
    return f"{number(value, se)} ± {error}" if error.strip("0.") else number(value, se)


def with_error(figure: "Estimate", metric: "Metric") -> str:
    """The mean ± its standard error. A probability never observed shows its upper bound."""
    if metric.statistic == "probability" and figure.mean == 0 and figure.high > 0:
        return f"< {figure.high:.2g}"
    return plus_minus(figure.mean, figure.se)


def command_line(*words: str | os.PathLike[str]) -> str:
    """A `durafront` command, quoted so that it can be pasted into this system's shell."""
    texts = [
        # A path that starts with a dash would be read as an option.
        f".{os.sep}{text}" if text.startswith("-") and not isinstance(word, str) else text
        for word in words
        for text in [os.fspath(word)]
    ]
    if os.name == "nt":
        plain = [text.replace("\\", "/") for text in texts]
        quoted = (t if shlex.quote(p) == p else f'"{t}"' for t, p in zip(texts, plain, strict=True))
        return " ".join(["durafront", *quoted])
    return shlex.join(["durafront", *texts])
