"""Slices solved on Dask's distributed scheduler, as the chapter on speed does it."""

import os
from unittest import mock

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_limits

import l1book as lb

pytestmark = pytest.mark.slow

A = lb.ct.parallel_beam(24, range(0, 180, 3), 34)
VOLUME = [np.pad(lb.ct.shepp_logan(k), (24 - k) // 2).ravel() for k in (12, 18, 24, 20)]
SCANS = [lb.add_noise(A @ image, 0.01, seed) for seed, image in enumerate(VOLUME)]


@pytest.fixture(scope="module")
def client():
    # One BLAS thread, there and here: different numbers of threads round differently.
    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    with mock.patch.dict(os.environ, one_thread):
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs="CRITICAL",
        )
    with cluster, Client(cluster) as client, threadpool_limits(1):
        client.amm.stop()
        yield client


@pytest.fixture(scope="module")
def matrix(client):
    return client.scatter([A], broadcast=True)[0]


@pytest.mark.parametrize(
    "options",
    [{}, {"precondition": lb.ct.ramp_filter(24)}, {"method": "newton", "stop": "discrepancy"}],
    ids=["default", "ramp", "newton"],
)
def test_results_equal_the_serial_ones(client, matrix, options):
    problems = [client.submit(lb.Problem, matrix, y, delta, delta) for y, delta in SCANS]
    results = client.gather(client.map(lb.solve, problems, **options))
    for (y, delta), result in zip(SCANS, results, strict=True):
        serial = lb.solve(lb.Problem(A, y, delta, delta), **options)
        assert result.converged
        assert_array_equal(result.x, serial.x)
        assert_array_equal(result.history["applications"], serial.history["applications"])


def test_every_worker_holds_the_scattered_matrix(client, matrix):
    assert len(client.who_has([matrix])[matrix.key]) == 2


def test_bad_data_raises_its_own_error_at_the_client(client, matrix):
    with pytest.raises(ValueError, match="NaN"):
        client.submit(lb.Problem, matrix, np.full(A.shape[0], np.nan), 1.0).result()
