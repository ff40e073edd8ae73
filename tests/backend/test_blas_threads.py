"""A run holds BLAS to one thread, and leaves the user's setting as it was."""

from threadpoolctl import threadpool_info, threadpool_limits

from cope_geo.backend import toolkit


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_runs_that_overlap_put_the_setting_back():
    first, second = (toolkit.Toolkit().one_blas_thread() for _ in range(2))
    with threadpool_limits(2, user_api="blas"):
        first.__enter__()
        second.__enter__()
        during = blas_threads()
        first.__exit__(None, None, None)
        second.__exit__(None, None, None)
        assert 1 in during and blas_threads() == {2}
