"""Velocity maps from path velocities, after Ditmar and Yanovskaya (1987)."""
