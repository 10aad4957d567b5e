"""A study's findings as GIS files, a web map and a report."""
