"""The Zarr store of a study's replicates; docs/store.md gives its format.

files -> layout -> chunks -> header, axes, journal -> tiles -> lazy, reader | growth, commits, writer | damage
"""
