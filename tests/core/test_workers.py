from pliant.core.workers import COMPILER_LOG, worker_pool


def test_a_pool_says_only_once_that_it_is_compiling(capfd):
    with worker_pool(2) as pool:
        list(pool.map(COMPILER_LOG.warning, ["compiling"] * 4))
    assert capfd.readouterr().err == "compiling\n"
