"""From values at stations to values everywhere, with their uncertainty."""
