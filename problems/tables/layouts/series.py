from .time_columns import check_direction, heading_times, time_columns  # FORWARD

__all__ = ["check_direction", "heading_times", "time_columns"]
