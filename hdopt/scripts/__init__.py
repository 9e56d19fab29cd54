"""Evaluating and tuning a PEPit script, whatever its steps and classes."""
