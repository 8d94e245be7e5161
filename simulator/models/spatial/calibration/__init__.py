"""The chloride inputs of a surface, from cores."""
