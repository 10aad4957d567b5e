"""A simulated city whose answer is known."""
