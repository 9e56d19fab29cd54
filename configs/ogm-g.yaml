# Kim and Fessler's problem: the gradient norm from a bounded function gap. Finds OGM-G.
name: ogm-g
n: 1..30                 # also 7, or 1,2,4,10, or 10..100:10
initial_condition: IFC   # f(x_0) - f_star <= 1/2. Or IFC', or IDC.
measure: gradient_norm   # |g_N|^2. Or function_value, distance, min_gradient_norm.

# Which interpolation inequalities the proof may use. auto starts from the paper's pairs,
# [consecutive, from_last, [N, star]], and adds any that the worst case violates.
relaxation: auto

strategy: auto           # a few rounds of the paper's alternation, then Newton's method
start: gm                # the gradient method
solver: auto             # MOSEK if it is licensed, else Clarabel
