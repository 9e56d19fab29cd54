"""Reading what users type and save: configs, ranges of N and matrices."""
