"""Figures: a summary or its replicates -> a grid of panels -> a matplotlib Figure."""
