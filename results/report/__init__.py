"""What the commands report: a document for each, and a run's interactive report.html."""
