"""The one table of timing constants from which the planner predicts costs.

Each entry belongs to one algorithm, and each field is the seconds that one unit of its work takes on one thread:
`call` once, `row` for each row, and so on. The formula that adds them up stands beside the algorithm. They decide
which exact method runs and what is refused, never a result, so a factor of two does little harm.

To measure them again, run ``python examples/benchmarks/run.py timings planner`` on an idle machine. The first section
times each general engine at a small and a large size, and the second the known forms. Both print the time taken over
the time predicted. Multiply an entry's `call` by the ratio at the small size, and its other fields by the ratio at the
large one.
"""

from types import SimpleNamespace as Seconds

# Known forms of two single columns.
SWEEP = Seconds(call=1e-6, row=5e-9, cell=5e-9, cell_and_sweep=1e-8)

# Many short samples of two single columns, side by side. `cell` is for a row of each column.
LANES = Seconds(
    call=1e-4,
    cell=2e-9,
    pair=4e-8,
    term=4e-11,
    step=2e-10,
    comparison=9e-12,
    tabulated=2e-11,
    by_level=1e-9,
    by_level_and_row=5e-13,
    cycle_and_pair=2.5e-10,
)

# Known forms of several columns.
DOMINANCE_ONE_COLUMN = Seconds(call=5e-6, row=5e-9)
DOMINANCE_BY_HALVING = Seconds(call=5e-5, row=7e-8)
DOMINANCE_BY_BLOCKS = Seconds(call=2e-5, vector_in_cache=1.4e-9, vector_out_of_cache=2.5e-9, weighted_slowdown=5)
JOINT_MINOR_BY_COUNTS = Seconds(call=1e-4, row=1e-8)
JOINT_MINOR_BY_BITS = Seconds(call=2e-6, row=3e-8, pair_and_column=1e-11)
PRODUCT_MINOR_BY_CUTS = Seconds(call=4e-5, cut=6e-8, row=2e-9, row_and_column=1e-10)
KERNEL_SUMS = Seconds(
    call=1.5e-5,
    cell=3e-8,
    pair=1.5e-9,
    pair_and_column=1.5e-10,
    multiplication=2e-10,
)
FLOAT_KERNELS = Seconds(
    call=5e-4, entry=2e-9, entry_and_column=2e-10, summed=1.5e-9, gathered=8e-10, multiplication=3e-11
)
CUT_SETS = Seconds(call=3e-6, stored_word=5e-9, cut=3e-10, cut_and_word=2e-10)
TAU_STAR_BY_RANGES = Seconds(call=5e-6, pair=1e-8, triple=3e-12)
TAU_STAR_BY_BITS = Seconds(call=5e-6, pair=5e-9, triple=1e-11, live_triple=1e-9, live_quadruple=1.2e-12)

# The engines for any measure.
CORNER_TREE = Seconds(call=2e-6, row=1e-8, sweep=1.5e-8, branch=6e-9, tree=1.5e-9)
FOUR_CYCLE = Seconds(call=5e-4, cell_and_strip=5e-9, loose_pair=1.5e-8, direct_step=1.5e-9)
FOUR_CYCLE_CELLS_IN_CACHE = 70_000
FOUR_CYCLE_MOST_SLOWDOWN = 4
STAR = Seconds(call=1.5e-5, row=1e-8, sweep=3e-8, factor=3e-9, step_and_tier=1e-8)
CONTRACTION = Seconds(
    graph=4e-5,
    graph_and_row=2e-8,
    pin=1e-4,
    matrix=6e-5,
    entry=4e-10,
    entry_and_column=1e-10,
    product_entry=3e-9,
    bit_multiply=2e-12,
    float_multiply=3e-11,
)
KERNEL = Seconds(cell=4e-10, comparison=3e-11, ordering=2e-10, output=6e-11, gate=5e-12, python_call=1e-5)
NAIVE = Seconds(call=2e-5, multiset=2e-8)
SUBSAMPLE = Seconds(call=1e-4, point=6e-9, orthant_column=2.5e-8)
MERGING_COLUMNS = Seconds(call=5e-6, row=2e-8)

# Leave-one-out values. The first entry is how many times as long they take as the statistic.
LEAVE_ONE_OUT = Seconds(joint_minor=5, product_minor=6)
KERNEL_LEAVE_ONE_OUT = Seconds(call=1e-3, pair=1e-9, pair_and_column=8e-10)
COUNTS_LEAVE_ONE_OUT = Seconds(row=1e-8, term=2e-6, cell_and_term=6e-10, sweep=4e-5, cell_and_sweep=2e-8)

# Incomplete statistics. These size the random blocks, so changing them changes what a seed gives.
BLOCKS = Seconds(block=5e-5, statistic=1e-6, cell=4e-8, tuple_cell=2e-7)
RANDOM_CUTS = Seconds(feature=5e-5, pair=2e-7, cell=1e-8, row_and_feature=8e-10, row_and_pair=1e-11)

# The planner's own work. It skips a step that would take longer than the method that it has in hand.
ASKING = Seconds(
    naive=2e-3,
    corner_tree=1e-4,
    four_cycle=1e-3,
    star=2e-3,
    contraction=1e-3,
    by_value=0.03,
    weighted=0.05,
)
COUNTING_DISTINCT_ROWS = Seconds(call=0.05, row=5e-7)

# Weights of any size make a method slower by this factor, for each 24 bits. The other way is to repeat the rows.
WEIGHTED = Seconds(slowdown=8, repeated_cell=1e-8)

# What inference adds to the statistics themselves.
PERMUTING = Seconds(cell=1e-8, listed_value=3e-8)
MUTUAL = Seconds(column=2e-5, law=4e-3)
TABLES = Seconds(table=5e-7, cell=8e-8)
RESAMPLING = Seconds(call=1e-4, cell=3e-8)
SIGN_FLIPS = Seconds(call=5e-4, unit=1e-5, cell=2e-8, product=6e-11, sign=5e-9)
REGRESSION = Seconds(call=4e-3, cell=1e-8, product=6e-11)
PAIRS = Seconds(record=3e-8, block=2e-4)
NULL_LAW = Seconds(group=5e-4, own=1.2e-3, own_and_normal=3e-4, sum_of_terms=0.1)
