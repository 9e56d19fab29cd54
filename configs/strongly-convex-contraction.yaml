# Strongly convex functions: the function value from a bounded function gap.
name: strongly-convex-contraction
n: 1..10
function_class: smooth_strongly_convex
mu: 0.1
initial_condition: IFC
measure: function_value
