# The gradient norm from a bounded distance. Finds lemniscate acceleration.
name: lemniscate
n: 1..30
initial_condition: IDC   # |x_0 - x_star| <= 1
measure: gradient_norm
