"""The verbs of the Python interface. This is where a named start is looked up and passed in."""
