"""The three-phase parameters, from readings of ρ and θ."""
