# Nonconvex functions: the best single step size. Finds 2/sqrt(3).
name: nonconvex-constant
n: 1..10
function_class: smooth_nonconvex
initial_condition: IFC
measure: min_gradient_norm
structure: constant
