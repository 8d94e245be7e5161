"""A search with its folder: started, resumed, or one of a batch."""
