"""What the base model aims at, which a repair must keep."""
