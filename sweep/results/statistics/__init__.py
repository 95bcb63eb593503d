"""Performance measures on NumPy arrays whose last axis is the replicate, with NaN for a failure.

Each class takes the replicates in pieces: `add` every piece, then, if it `needs_revisit`, `revisit`
every piece. Memory does not grow with the pieces, and the result does not depend on where they are cut.
"""
