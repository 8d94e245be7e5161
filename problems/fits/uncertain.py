"""What a fit hands on to its study: the scatter between structures, and its own error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from durafront.problems.tables.ledger import Ledger
from durafront.simulator.arrays import Floats
from durafront.simulator.keys.uncertainty import LARGEST_LOG_SD, FitError
from durafront.simulator.statistics.likelihood import Parameter

from .writing import provenance, quoted, rounded

ONE_SURVEY = "it takes structures that were read several times"


@dataclass(frozen=True)
class FittedUncertainty:
    """`scatter` is the standard deviation of the logarithm of a structure's own speed.

    `parameters` are the study's keys that were fitted, and `values` those of the median structure.
    The logarithms of their errors have the standard deviations `log_sd`, and this `correlation`.
    """

    scatter: Parameter
    parameters: list[str]
    values: list[float]
    log_sd: list[float]
    correlation: list[list[float]]

    @classmethod
    def of(
        cls,
        scatter: Parameter,
        keys: Sequence[str],
        values: Sequence[float] | Floats,
        covariance: Floats,
    ) -> "FittedUncertainty":
        sds = np.sqrt(np.maximum(np.diag(covariance), 1e-12))
        correlation = np.clip(covariance / np.outer(sds, sds), -1, 1)
        np.fill_diagonal(correlation, 1)
        # Near 1, it is the distance from 1 that matters.
        digits = 5 if (np.abs(correlation) > 0.95).sum() > len(keys) else 2
        return cls(
            scatter,
            list(keys),
            [rounded(value, 4) for value in values],
            [rounded(min(sd, LARGEST_LOG_SD), digits + 1) for sd in sds],
            (np.round((correlation + correlation.T) / 2, digits) + 0.0).tolist(),
        )

    def beside(self, old: FitError | None) -> "FittedUncertainty":
        """With the errors that a study already has for other parameters."""
        kept = [
            at for at, key in enumerate(old.parameters if old else ()) if key not in self.parameters
        ]
        if old is None or not kept:
            return self
        theirs = np.array(old.correlation or np.eye(len(old.parameters)))[np.ix_(kept, kept)]
        return replace(
            self,
            parameters=[*self.parameters, *(old.parameters[at] for at in kept)],
            log_sd=[*self.log_sd, *(old.log_sd[at] for at in kept)],
            correlation=block_diag(np.array(self.correlation), theirs).tolist(),
        )

    @property
    def scatter_in_words(self) -> str:
        scatter = self.scatter
        if scatter.value is None:
            return "the data cannot show it" + (
                f", but it is below {scatter.high:.2g}" if scatter.high else ""
            )
        if not scatter.value:
            return f"none was seen; its log-sd is below {scatter.high:.2g}"
        top = "more than 2" if scatter.high is None else f"{scatter.high:.2g}"
        return (
            f"a log-sd of {scatter.value:.2g} (95% interval {scatter.low:.2g} to {top}). Nine in "
            f"ten lie within a factor of {np.exp(1.645 * scatter.value):.2g} of the median one"
        )

    @property
    def fit_table(self) -> dict[str, Any]:
        """The keys of `[uncertainty.fit]`."""
        keys: dict[str, Any] = {"parameters": self.parameters, "log_sd": self.log_sd}
        is_joint = np.count_nonzero(self.correlation) > len(self.parameters)
        return keys | ({"correlation": self.correlation} if is_joint else {})

    def text(self) -> str:
        """Both tables, for a study that is written from scratch."""
        scatter = self.scatter
        line = (
            f"deterioration_speed = {scatter.value:.3f}  # {provenance(scatter)}"
            if scatter.determined
            else "# The data cannot show it. To assume one, remove the # below."
            + "\n# deterioration_speed = 0.5"
        )
        rows = "".join(f"  {row},\n" for row in self.fit_table.get("correlation", ()))
        return (
            "# How far structures differ: the standard deviation of the logarithm of their speed.\n"
            f"[uncertainty]\n{line}\n\n"
            "# The error of the fit, as the standard deviation of each parameter's logarithm.\n"
            "# If you enter a value of your own, enter its error too.\n"
            f"[uncertainty.fit]\nparameters = [{', '.join(map(quoted, self.parameters))}]\n"
            f"log_sd = {self.log_sd}\n" + (f"correlation = [\n{rows}]\n" if rows else "")
        )


def caution_if_unknown(scatter: Parameter, ledger: Ledger, assumed: float = 0.0) -> None:
    """`assumed` is the scatter of the study that the fit started from."""
    if not scatter.determined:
        kept = (
            f"The study keeps an assumed scatter of {assumed:g}."
            if assumed
            else "The study takes them as alike, which favours long waits between inspections."
        )
        ledger.caution(
            f"The data cannot show how far structures differ in speed: {scatter.note}. {kept}"
        )
