"""Exact certificates: making them, and the verifier that stands alone."""
