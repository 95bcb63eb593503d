"""Independent implementations, which the tests and the benchmarks both measure the product against."""
