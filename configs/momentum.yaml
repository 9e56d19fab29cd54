# The paper's problem over methods in (beta, gamma) momentum form.
name: momentum
n: 1..10
initial_condition: IFC
measure: gradient_norm
structure: momentum
