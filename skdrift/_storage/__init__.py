"""Storing a record as JSON, and reading it back."""
