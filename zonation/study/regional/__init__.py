"""From noise, earthquakes and path tables to group-velocity maps."""
