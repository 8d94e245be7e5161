"""What is said of a run and its policies, alike in documents, plots and the report."""
