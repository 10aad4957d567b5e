"""From the stations' estimates to surfaces, classes and planning layers."""
