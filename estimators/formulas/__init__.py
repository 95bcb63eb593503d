"""From a formula's text to NumPy code: parser -> logarithms -> tape -> codegen, which calls kernels."""
