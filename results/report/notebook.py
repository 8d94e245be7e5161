"""A run as Jupyter shows it."""

from html import escape

from durafront.problems.sampling.evaluation import Front
from durafront.results.decisions.cautions import run_warnings
from durafront.results.decisions.choice import choose
from durafront.results.plots.front import front_figure
from durafront.results.plots.style import Figures
from durafront.results.runs.run import Run

from .summary import savings_in_words


def run_html(run: Run) -> str:
    picture = Figures(front=front_figure(run, choose(run).evaluation))
    sentences = [
        *dict.fromkeys(savings_in_words(run).values()),
        *(f"Warning: {warning}" for warning in run_warnings(run)),
    ]
    words = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    table = Front(run.front, run.study.settings.objectives)._repr_html_()
    return f'{picture._repr_html_()}<ul class="tex2jax_ignore mathjax_ignore">{words}</ul>{table}'
