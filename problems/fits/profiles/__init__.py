"""`fit profiles`: the chloride inputs of the spatial model, from cores."""
