"""`fit gamma`: a gamma process, from one quantity measured over time."""
