"""Plots of a sweep: what they show, and how they look."""
