"""The same numbers give the same answer, however they are stored."""

import array
import threading
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import tecusum as tc

COUNTS = np.random.default_rng(0).poisson(5, (40, 3)).astype(np.float64)
GAPS = np.random.default_rng(1).random(COUNTS.shape) < 0.2
WITH_GAPS = np.where(GAPS, np.nan, COUNTS)


def detector():
    return tc.Detector(tc.Poisson([3.0, 4.0, 5.0]), tc.TECusum(alpha=0), threshold=2.0)


def unaligned(x):
    shifted = np.zeros(x.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(x.shape)
    shifted[:] = x
    assert not shifted.flags.aligned
    return shifted


def read_only(x):
    return np.frombuffer(x.tobytes()).reshape(x.shape)


def cells(convert):
    return lambda x: [[convert(cell) for cell in row] for row in x.tolist()]


def gaps_as(marker):
    return cells(lambda cell: marker if np.isnan(cell) else cell)


def masked(x, dtype=float, order="C"):
    return np.ma.array(np.nan_to_num(x, nan=99).astype(dtype, order), mask=np.isnan(x).copy(order))


DTYPES = ["i1", "u1", "i2", "i4", "i8", "u8", "f2", "f4", "g", "O", ">f8", "<f8", ">f4", ">i4"]
COMPLETE_FORMS = {
    **{dtype: lambda x, dtype=dtype: x.astype(dtype) for dtype in DTYPES},
    "ints": cells(int),
    "decimals": cells(Decimal),
    "fractions": cells(Fraction),
    "numpy scalars": cells(np.float32),
    "array.array": lambda x: [array.array("d", row) for row in x],
    "mixed frame": lambda x: pd.DataFrame(x).astype({0: "int32", 1: "float32"}),
}
FORMS_WITH_GAPS = {
    "fortran": np.asfortranarray,
    "every other column": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "every other row": lambda x: np.repeat(x, 2, axis=0)[::2],
    "reversed": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": unaligned,
    "read-only": read_only,
    "lists": np.ndarray.tolist,
    "tuples": lambda x: tuple(map(tuple, x.tolist())),
    "list of arrays": list,
    "None": gaps_as(None),
    "pandas.NA": gaps_as(pd.NA),
    "numpy.ma.masked": gaps_as(np.ma.masked),
    "int beyond float": gaps_as(10**400),
    "long double beyond float": lambda x: np.where(np.isnan(x), -np.finfo("g").max, x.astype("g")),
    "masked": masked,
    "masked ints": lambda x: masked(x, int),
    "masked fortran": lambda x: masked(x, order="F"),
    "list of masked": lambda x: list(masked(x)),
    "frame": pd.DataFrame,
    "nullable Int64": lambda x: pd.DataFrame(x).astype("Int64"),
    "nullable Float64": lambda x: pd.DataFrame(x).astype("Float64"),
    "nullable and object": lambda x: pd.DataFrame(x).astype({0: "Int64", 1: object}),
}
FORMS = [
    *(pytest.param(form, COUNTS, id=name) for name, form in COMPLETE_FORMS.items()),
    *(pytest.param(form, WITH_GAPS, id=name) for name, form in FORMS_WITH_GAPS.items()),
]


@pytest.mark.parametrize(("form", "plain"), FORMS)
def test_a_batch(form, plain):
    np.testing.assert_array_equal(detector().trace(form(plain)), detector().trace(plain))
    assert detector().run(form(plain)) == detector().run(plain) != []


@pytest.mark.parametrize(("form", "plain"), FORMS)
def test_a_tick(form, plain):
    batch, watching = form(plain), detector()
    ticks = batch.iloc if isinstance(batch, pd.DataFrame) else batch
    for index, expected in enumerate(detector().trace(plain)):
        watching.update(ticks[index])
        assert watching.statistic == expected


@pytest.mark.parametrize(("form", "plain"), FORMS)
def test_training_data(form, plain):
    np.testing.assert_allclose(tc.Poisson.fit(form(plain)).rate, np.nanmean(plain, axis=0))


def test_booleans_are_counts_of_zero_and_one():
    def trace(x):
        return tc.Detector(tc.Poisson(0.1), tc.MaxCusum(), 50.0, sensors=3).trace(x)

    np.testing.assert_array_equal(trace(GAPS), trace(GAPS.astype(float)))


def test_one_sensor_takes_a_plain_series_and_a_plain_number():
    single = tc.Detector(tc.Gaussian(), tc.MaxCusum(), threshold=5.0, sensors=1)
    assert single.trace(pd.Series([1.5, None, 2.5], dtype="Float64")).tolist() == [1, 1, 3]
    assert single.update(2.5) == tc.Alarm(tick=3, statistic=5.0, sensors=(0,))


@pytest.mark.parametrize("empty", [[], (), np.empty((0, 3)), pd.DataFrame(COUNTS)[:0]])
def test_an_empty_batch_is_no_ticks(empty):
    assert detector().run(empty) == []
    assert detector().trace(empty).shape == (0,)


@pytest.mark.parametrize("form", [np.asarray, read_only])
def test_contiguous_float64_is_not_copied(form):
    batch, watching = form(np.zeros((200_000, 3))), detector()
    tracemalloc.start()
    try:
        watching.run(batch)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < batch.nbytes / 100


@pytest.mark.parametrize("call", ["run", "trace"])
def test_a_batch_releases_the_gil_and_keeps_other_threads_out(call):
    batch, watching, seen = np.zeros((1_000_000, 3)), detector(), threading.Event()

    def work():
        for _ in range(200):
            if not seen.is_set():
                getattr(watching, call)(batch)

    # Only a thread that runs while the batch does can find the detector busy.
    worker, refusal = threading.Thread(target=work), None
    worker.start()
    try:
        while worker.is_alive():
            watching.reset()
    except RuntimeError as error:
        refusal = str(error)
    finally:
        seen.set()
        worker.join()
    assert refusal == "this detector is busy in another thread; give each thread its own"
