import os

from joblib.externals.loky import process_executor

from d2dcell.lab.run.workers import WorkerPool


def test_a_worker_that_has_grown_is_replaced_without_a_warning_or_a_lost_task(recwarn):
    def grow(job):
        process_executor._MAX_MEMORY_LEAK_SIZE = -1e12
        process_executor._MEMORY_LEAK_CHECK_DELAY = -1
        return job, os.getpid()

    with WorkerPool(2).start(5) as workers:
        done = dict(workers.map(grow, range(5)))
    assert sorted(done) == [0, 1, 2, 3, 4]
    assert len(set(done.values())) > 2
    assert not recwarn
