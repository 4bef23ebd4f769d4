import pytest

from tests.support.labelled import TRAINING, Labelled


@pytest.mark.slow
def test_most_labelled_spells_are_found_with_few_false_events(real_data, detect):
    scores = {}
    for name in TRAINING:
        recording = Labelled(real_data, name)
        events = detect(recording.path, "--direction", "both", "--train", recording.training)
        scores[name] = recording.score(event["alarm_time"] for event in events)
    found, false = map(sum, zip(*scores.values(), strict=True))
    assert found >= 43, scores
    assert false <= 15, scores
