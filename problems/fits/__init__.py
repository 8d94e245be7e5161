"""From tables of inspection data to fitted parameters, and from those to a study.

`driver` takes every fit through the same steps. Each folder is one kind of fit, and supplies the
`parts` of those steps: it reads its `tables`, makes its `fit`, drafts its `study` and draws its
`panels`. The likelihoods are the models' own, in their folders `calibration`.
"""
