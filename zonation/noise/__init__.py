"""Group velocities from correlated noise and from local earthquakes."""
