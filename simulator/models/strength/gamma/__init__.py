"""The gamma process of the loss: its closed forms, and draws of its crossings."""
