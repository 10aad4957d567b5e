"""Files out: curves, tables, and the folder that holds them."""
