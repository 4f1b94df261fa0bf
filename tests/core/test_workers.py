from pvbid.core.workers import worker_pool


def test_a_worker_keeps_to_one_thread(monkeypatch):
    def threads():
        import numpy  # noqa: F401
        from threadpoolctl import threadpool_info

        return {library["num_threads"] for library in threadpool_info()}

    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "2")
    with worker_pool(1) as pool:
        assert pool.submit(threads).result() == {1}
