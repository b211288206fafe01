"""Rules: conjunctions of conditions on single columns, and their search."""
