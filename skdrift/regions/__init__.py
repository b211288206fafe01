"""Families of regions to search."""
