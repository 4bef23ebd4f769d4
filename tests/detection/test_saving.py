import copy
import pickle
import struct
import zlib

import numpy as np
import pytest

import tecusum as tc

COUNTS = (
    np.random.default_rng(0)
    .poisson(np.where(np.arange(900) % 150 > 135, 12, 6)[:, None], (900, 3))
    .astype(float)
)
COUNTS[::7, 1] = np.nan
METHODS = [
    tc.SumCusum(),
    tc.MaxCusum(),
    tc.CensoredCusum(cutoff=1),
    tc.TECusum(),
    tc.FadingTECusum(),
    tc.FMA(7),
]


class PlugIn:
    def llr(self, readings):
        return 0.5 * readings - 4

    def sample(self, rng, shape):
        return rng.poisson(6, shape)


MODELS = {
    "shared": tc.Gaussian(6, 2.5, 1),
    "fitted": tc.Poisson.fit(COUNTS[:100], direction="both"),
    "drop": tc.Gaussian(7, 2.5, 1, direction="down"),
    "conditioned": tc.Conditioned.fit(COUNTS[:100], ratio=2, direction="both"),
    "plug-in": PlugIn(),
}


def by_file(detector, folder):
    detector.save(folder / "detector.state")
    return tc.Detector.load(
        folder / "detector.state", model=detector.model if isinstance(detector.model, PlugIn) else None
    )


WAYS = {
    "file": by_file,
    "pickle": lambda detector, _: pickle.loads(pickle.dumps(detector)),
    "copy": lambda detector, _: copy.deepcopy(detector),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_a_restored_detector_goes_on_as_the_original_does(method, model, way, tmp_path):
    def fresh():
        return tc.Detector(MODELS[model], method, 4.0, sensors=3, timing=True)

    expected = fresh().run(COUNTS)
    assert len(expected) > 3
    # Stopping on an alarm leaves a restart due.
    for stop in (0, 141, expected[2].tick + 1):
        original = fresh()
        before = original.run(COUNTS[:stop])
        restored = WAYS[way](original, tmp_path)
        assert (restored.method, restored.statistic) == (method, original.statistic)
        assert before + restored.run(COUNTS[stop:]) == expected


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "saved.state"
    tc.Detector(tc.Gaussian(), tc.TECusum(), np.inf, sensors=2).save(path)
    return path


def test_every_damaged_byte_and_every_cut_is_refused_by_name(saved):
    whole = saved.read_bytes()
    flipped = (whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in range(len(whole)))
    for damaged in [*flipped, *(whole[:at] for at in range(len(whole))), whole + b"\0"]:
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"saved\.state: .*damaged"):
            tc.Detector.load(saved)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"state\n\x01", b"state\n\x09", "format version 9.*upgrade"),
        (b'"TECusum"', b'"exec   "', "not as expected"),
        (b'"sensors": 2', b'"sensors": 3', "must have 6 values"),
    ],
)
def test_a_sound_file_with_other_content_is_refused(saved, old, new, message):
    body = saved.read_bytes()[:-4].replace(old, new)
    saved.write_bytes(body + struct.pack("<I", zlib.crc32(body)))
    with pytest.raises(ValueError, match=message):
        tc.Detector.load(saved)


def test_a_pickle_is_not_loaded(saved):
    saved.write_bytes(pickle.dumps(tc.Detector.load(saved)))
    with pytest.raises(ValueError, match="not a tecusum state file"):
        tc.Detector.load(saved)


def test_a_plug_in_must_be_passed_again(tmp_path):
    tc.Detector(PlugIn(), tc.MaxCusum(), 4, sensors=3).save(tmp_path / "plug-in.state")
    with pytest.raises(ValueError, match="pass that as model="):
        tc.Detector.load(tmp_path / "plug-in.state")


def test_a_failed_save_leaves_the_old_file_and_nothing_else(saved, monkeypatch):
    def disk_full(_descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        tc.Detector(tc.Gaussian(), tc.MaxCusum(), 1, sensors=5).save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


def test_a_pickle_names_nothing_private_of_tecusum_or_numpy():
    stored = pickle.dumps([tc.Detector(MODELS["conditioned"], tc.TECusum(), 4), *MODELS.values(), *METHODS])
    assert b"tecusum._" not in stored
    assert b"numpy" not in stored
