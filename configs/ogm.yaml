# The function value from a bounded distance. Finds OGM.
name: ogm
n: 1..30
initial_condition: IDC   # |x_0 - x_star| <= 1
measure: function_value  # f(x_N) - f_star
