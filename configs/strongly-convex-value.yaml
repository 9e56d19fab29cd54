# Strongly convex functions: the function value from a bounded distance.
name: strongly-convex-value
n: 1..10
function_class: smooth_strongly_convex
mu: 0.1
initial_condition: IDC
measure: function_value
