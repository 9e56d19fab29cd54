# Strongly convex functions: the distance to the minimiser. Finds ITEM.
name: item
n: 1..20
function_class: smooth_strongly_convex
mu: 0.1                  # the ratio mu/L
initial_condition: IDC
measure: distance
