"""Following a policy through drawn lives. `stepping` states the rules that `replay` runs fast."""
