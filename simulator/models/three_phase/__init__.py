"""Chloride ingress, corrosion and cracking, after El Hajj et al. (2015, 2023)."""
