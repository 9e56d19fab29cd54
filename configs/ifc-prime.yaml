# The gradient norm with no minimiser assumed. Finds OGM-G again.
name: ifc-prime
n: 1..30
initial_condition: IFC'  # f(x_0) - f(x_N) <= 1/2
measure: gradient_norm
relaxation: auto
