"""Following a policy through the stages of each life."""
