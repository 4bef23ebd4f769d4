import pytest

from tecusum._base.messages import Message, as_flags, as_keywords, setting


@pytest.mark.parametrize("text", ["--train", "{train}", "`train`", "{", "{0}"])
def test_a_users_text_is_never_respelt(text):
    error = ValueError(Message("cannot load {}: {}", text, Message("{} needs {date_order}", text)))
    assert as_flags(error) == f"cannot load {text}: {text} needs --date-order"
    assert as_keywords(as_flags(error)) == str(error) == f"cannot load {text}: {text} needs `date_order`"
    assert as_flags(text) == as_keywords(text) == text


def test_a_setting_may_have_a_value():
    message = Message("{} wants {missing:={}} or {model:poisson}", setting("max_sensors"), -200)
    assert as_flags(message) == "--max-sensors wants --missing=-200 or --model poisson"
    assert message == 'max_sensors wants `missing="-200"` or `model="poisson"`'
