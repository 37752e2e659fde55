import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """The matrices here are small, and threads that wait for them only slow the kernels down."""
    with threadpool_limits(1):
        yield
