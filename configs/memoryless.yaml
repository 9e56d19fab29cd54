# Step-size schedules for gradient descent. Many local optima, so many starts.
name: memoryless
n: 1..10
initial_condition: IDC
measure: function_value
structure: memoryless
restarts: 2              # random starts, besides those built from smaller N
seed: 0
