# An array of numbers whose last axis is named.
#
# Readers look columns up by name and ignore those they do not know. A later release can therefore
# add columns without changing any message layout, and recorded bags stay playable.

string[] columns
uint32[] shape    # of the leading axes; empty for a single row
float64[] values  # row-major: product(shape) rows of one value per column
