"""Showing a record: text, frames, pages and plots."""
