from .unit_names import Names, filled_down, name_units  # FORWARD

__all__ = ["Names", "filled_down", "name_units"]
