"""One policy against another: what it saves, like for like, and whether that lasts."""
