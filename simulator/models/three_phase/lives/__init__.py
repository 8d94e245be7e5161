"""Drawing lives: all that is random, and that no policy changes."""
