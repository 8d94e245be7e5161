"""Drawing surfaces: all that is random, and that no policy changes."""
