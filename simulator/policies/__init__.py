"""What the policies of all models share: their decision space, and the phrases for them."""
