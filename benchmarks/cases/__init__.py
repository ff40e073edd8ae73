"""Maps whose truth is known, on which the benchmarks and the tests measure coverage."""
