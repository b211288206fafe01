"""Balls: everything near one point, and their search."""
