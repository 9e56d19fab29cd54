# The paper's alternation alone: two SDPs a round. Slow beyond N = 4.
name: alternate
n: 1..4
initial_condition: IFC
measure: gradient_norm
relaxation: kim_fessler  # the paper's pairs, never enlarged
strategy: alternate
max_iterations: 100      # rounds
