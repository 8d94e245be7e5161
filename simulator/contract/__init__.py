"""What a model must offer, and the forms in which it hands over its lives."""
