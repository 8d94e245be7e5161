"""A run as Jupyter shows it."""

from durafront.results.documents.page import notebook_html
from durafront.results.runs.run import Run

from .summary import summary_document


def run_html(run: Run) -> str:
    return notebook_html(summary_document(run, for_terminal=False))
