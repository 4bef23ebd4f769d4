"""A plug-in model is any object with `llr`."""

from types import SimpleNamespace

import numpy as np
import pytest

import tecusum as tc


def detector(llr):
    return tc.Detector(SimpleNamespace(llr=llr), tc.MaxCusum(), threshold=5.0, sensors=2)


def test_llr_gets_float64_ticks_by_sensors_from_every_call():
    seen = []
    watching = detector(lambda x: seen.append((x.dtype, x.shape)) or x)
    watching.update(np.ones(2))
    watching.update([1, 1])
    watching.run(np.ones((3, 2), dtype=np.int8))
    assert seen == [(np.float64, (1, 2)), (np.float64, (1, 2)), (np.float64, (3, 2))]


def test_a_missing_reading_counts_for_nothing_whatever_llr_says():
    assert detector(np.ones_like).trace([[0, 0], [np.nan, np.inf], [0, None]]).tolist() == [1, 1, 2]


def test_a_nan_ratio_is_a_missing_reading():
    assert detector(lambda x: np.where(x > 1, np.nan, x)).trace([[1, 1], [9, 9]]).tolist() == [1, 1]


def test_an_infinite_ratio_is_certainty():
    certain = detector(lambda x: np.where(x == 0, 1.0, np.copysign(np.inf, x)))
    assert certain.trace([[0, 0], [-1, -1]]).tolist() == [1, 0]
    assert certain.update([-1, 1]).sensors == (1,)


def test_llr_may_work_in_place_without_harming_the_readings():
    readings = np.array([[2.0, 2.0], [np.nan, np.nan]])
    trace = detector(lambda x: np.nan_to_num(x, copy=False, nan=1.0)).trace(readings)
    assert trace.tolist() == [2, 2]
    assert np.isnan(readings[1]).all()


@pytest.mark.parametrize("form", [np.ndarray.tolist, np.asfortranarray, lambda z: z.astype(">f4")])
def test_llr_may_return_any_array_like(form):
    assert detector(form).trace([[1, 0], [2, 0]]).tolist() == [1, 3]


@pytest.mark.parametrize("call", ["update", "run", "trace"])
def test_its_exception_reaches_the_caller_unchanged(call):
    error = KeyError("mine")

    def llr(x):
        raise error

    watching = detector(llr)
    with pytest.raises(KeyError) as caught:
        getattr(watching, call)([1, 1] if call == "update" else [[1, 1]])
    assert caught.value is error
    assert watching.ticks == 0


def test_a_result_of_the_wrong_shape_or_type_is_refused():
    with pytest.raises(ValueError, match=r"model.llr must return shape \(1, 2\), got \(2,\)"):
        detector(np.ravel).update([1, 1])
    with pytest.raises(TypeError, match=r"the result of model\.llr must hold real numbers"):
        detector(lambda x: x * 1j).update([1, 1])


def test_a_subclass_with_its_own_llr_is_obeyed():
    class Clipped(tc.Gaussian):
        def llr(self, readings):
            return np.minimum(super().llr(readings), 1.0)

    assert tc.Detector(Clipped(), tc.MaxCusum(), 5.0, sensors=1).trace([100, 100]).tolist() == [1, 2]
