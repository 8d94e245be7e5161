from .example_file import init  # FORWARD

__all__ = ["init"]
