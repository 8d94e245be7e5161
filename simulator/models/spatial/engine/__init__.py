"""Following a policy over drawn surfaces. `stepping` states the rules that `kernel` runs fast."""
