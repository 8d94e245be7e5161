"""Where the tasks run: threads, local workers or a cluster."""
