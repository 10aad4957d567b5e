"""A whole survey: its settings, its stages and its results folder."""
