"""Reading results: the comparator, worst cases, and the search for formulas."""
