from .unit_columns import unit_columns  # FORWARD

__all__ = ["unit_columns"]
