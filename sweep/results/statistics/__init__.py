"""Performance measures on NumPy arrays whose last axis is the replicate, with NaN for a failure.

Each class takes the replicates in pieces: `add` every piece, `merge` in what others have added, and `settle`.
Then, if it `needs_revisit`, `revisit` every piece; that changes only its `second_parts`, which merge too.
Memory grows at most as the root of the replicates, and where they are cut changes only the rounding.
"""
