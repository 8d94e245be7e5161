"""One folder for each model. Code outside them never asks which model it has."""
