"""Drawing lives, and following a policy through them."""
