"""Problem (D) as arrays: what is asked, which pairs may be used, the flow and the matrix S."""
