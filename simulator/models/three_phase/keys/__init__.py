"""The keys of a three-phase study."""
