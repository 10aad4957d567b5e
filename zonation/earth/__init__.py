"""Layered ground and its response to waves."""
