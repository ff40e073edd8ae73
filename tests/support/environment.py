"""Settings that spare the tests, and the programs that they start, from waiting."""

QUICK = {
    "OPENBLAS_NUM_THREADS": "1",  # idle threads spin, on cores that other tests need
    "OMP_NUM_THREADS": "1",
    "GDAL_HTTP_RETRY_DELAY": "0.005",
    "OGR_SQLITE_SYNCHRONOUS": "OFF",
}
