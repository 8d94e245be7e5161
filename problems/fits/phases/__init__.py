"""`fit phases`: the three-phase model, from readings of ρ and θ."""
