"""Following a policy for a whole stock. `stepping` states the rules that `walk` runs fast."""
