"""From a formula's text to NumPy code: parser -> algebra -> tape -> codegen, which calls kernels."""
