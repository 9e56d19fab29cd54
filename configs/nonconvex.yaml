# Nonconvex functions: the smallest gradient, with h unrestricted.
name: nonconvex
n: 1..10
function_class: smooth_nonconvex
initial_condition: IFC
measure: min_gradient_norm
