"""Fixed-step methods: their forms, the catalogue of known ones, and running them."""
