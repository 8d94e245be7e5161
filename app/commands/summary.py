"""A finished run on one screen and a half of a small terminal."""

from collections.abc import Iterator, Sequence

from durafront.problems.notebook import evenly
from durafront.problems.sampling.evaluation import Evaluation
from durafront.results.decisions.cautions import run_warnings
from durafront.results.decisions.checks import first_step
from durafront.results.decisions.choice import choose
from durafront.results.decisions.savings import standing_savings
from durafront.results.phrases import heading, short_names_in_words
from durafront.results.report import sentences, summary
from durafront.results.runs.run import Run
from durafront.results.wording import command_line, with_error

from .layout import paragraphs, table
from .terminal import print_table, say, warn

# The summary, with its warnings, fits this terminal unless its sentences alone are too long.
_COLUMNS, _LINES = 80, 60
_MOST_FRONT_ROWS = 12


def _height(texts: Sequence[str]) -> int:
    return sum(paragraphs(text, _COLUMNS).count("\n") + 1 for text in texts)


class _Summary:
    """Holds what is always said, and takes on as many policies and savings as then fit."""

    def __init__(self, run: Run) -> None:
        self.run, self.study = run, run.study
        self.knee, self.offers = choose(run).evaluation, summary.offers(run)
        self.warnings = run_warnings(run)
        self.today = run.named.get(run.study.settings.current_practice or "")
        self.leaders = [offer.policy for offer in self.offers if offer.policy] or [self.knee]
        self.steps = {
            item.name: f" {sentences.first_step_in_words(run.study, step)}"
            for item in self.leaders
            if (step := first_step(run, item))
        }
        self.savings = {
            name: words
            for name, words in summary.savings_in_words(run).items()
            if run.named[name] is not self.today
        }
        self.shown = [*self.leaders, *([self.today] if self.today else [])]
        self.said: list[str] = []
        for name in self.savings:
            self.said.append(name)
            if self._is_too_long():
                self.said.pop()
        for item in self._by_interest():
            if all(item is not other for other in self.shown):
                self.shown.append(item)
                if self._is_too_long():
                    self.shown.pop()

    def _by_interest(self) -> Iterator[Evaluation]:
        run = self.run
        savers = {s.front_policy for s in standing_savings(run).values() if s.is_claimed}
        yield from (self.knee, run.front[0], run.front[-1])
        yield from (item for item in run.front if item.name in savers)
        yield from run.named.values()
        for count in (3, 5, 9):
            yield from (run.front[index] for index in evenly(len(run.front), count))
        yield from run.front if len(run.front) <= _MOST_FRONT_ROWS else ()

    def _is_too_long(self) -> bool:
        header, rows = self.policy_table()
        texts = [*self.opening(), *self.findings(), *self.ending()]
        texts += [f"Warning: {warning}" for warning in self.warnings]
        # The last line is left for the prompt.
        return _height(texts) + len(table(header, rows, (0, len(header) - 1), _COLUMNS)) >= _LINES

    def _rows(self) -> list[Evaluation]:
        every = (*self.run.front, *self.run.named.values())
        return [item for item in every if any(item is other for other in self.shown)]

    def opening(self) -> list[str]:
        scale = "The condition index (CI) runs from 9 (new) to 0 (failed)."
        names = short_names_in_words(self.study, (item.description for item in self.shown))
        return [self.study.title, f"{sentences.basis(self.study)} {scale} {names}".strip(), ""]

    def policy_table(self) -> tuple[list[str], list[list[str]]]:
        study = self.study
        names = list(dict.fromkeys([*study.settings.objectives, *study.settings.constraints]))
        rows = [
            [item.name]
            + [with_error(item.metrics[name], study.metrics[name]) for name in names]
            + [item.description]
            for item in self._rows()
        ]
        return ["Policy", *(heading(study, name) for name in names), "In words"], rows

    def findings(self) -> list[str]:
        run, level = self.run, sentences.level_in_words(self.study)
        count = sum(any(item is other for other in self.shown) for item in run.front)
        lines = [
            f"Shown: {count} of the front's {len(run.front)}. ± is one standard error; < is a 95% "
            "upper bound.",
            "",
        ]
        if self.today:
            lines.append(f"Today's practice is {self.today.name}.")
        for offer in self.offers:
            step = self.steps.get(offer.policy.name, "") if offer.policy else ""
            lines.append(f"- {offer.title}: {offer.words} {offer.beside}".strip() + step)
        has_offer = any(offer.policy for offer in self.offers)
        step = "" if has_offer else self.steps.get(self.knee.name, "")
        lines.append(f"{self.knee.name} is the knee of the front, a compromise to look at.{step}")
        if self.savings:
            lines.append(f"Like for like, at no worse {level}:")
            lines += dict.fromkeys(f"- {self.savings[name]}" for name in self.said)
        if rest := len(self.savings) - len(self.said):
            lines.append(
                f"- The report compares {rest} more named {'policies' if rest > 1 else 'policy'}."
            )
        return [*lines, *filter(None, [summary.gap_in_words(run)]), ""]

    def ending(self) -> list[str]:
        folder = self.run.folder
        return [
            summary.search_in_words(self.run),
            f"Saved in {folder}: open report.html, or choose with: {command_line('pick', folder)}",
        ]


def print_run(run: Run) -> None:
    parts = _Summary(run)
    header, rows = parts.policy_table()
    say("\n".join(parts.opening()))
    print_table(header, rows, text_columns=(0, len(header) - 1))
    say("\n".join(parts.findings()))
    warn(parts.warnings)
    say("\n".join(parts.ending()))
