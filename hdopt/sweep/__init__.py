"""Sweeps over N, and the folder that holds a run."""
