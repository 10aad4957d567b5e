"""Figures, the report's template, and their translations."""
