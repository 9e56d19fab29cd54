"""A whole method as a formula: one recurrence, and the multipliers in terms of it."""
