"""What a command does with broken streams, with the files that it writes, and with passwords."""

import os
import subprocess
import sys

import numpy as np
import pytest

OPTIONS = ["--train", "100", "--threshold", "12"]


@pytest.fixture
def passage(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings = np.random.default_rng(0).normal(10, 1, (400, 2))
    readings[250:280, 1] += 3
    np.savetxt("passage.csv", readings, delimiter=",", header="a,b", comments="")
    return "passage.csv"


def in_a_shell(redirections, *words, stderr=subprocess.PIPE):
    command = ["sh", "-c", f'exec "$@" {redirections}', "sh", sys.executable, "-m", "tecusum", *words]
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=stderr, text=True, env=environment)


@pytest.mark.parametrize("command", ["detect", "watch"])
@pytest.mark.parametrize("redirection", ["", "2>&-", "2>/dev/full"], ids=["no reader", "closed", "full"])
def test_results_do_not_depend_on_standard_error(detect, passage, command, redirection):
    reader, writer = os.pipe()
    os.close(reader)
    done = in_a_shell(f"<{passage} {redirection}", command, "-", *OPTIONS, "--json", stderr=writer)
    os.close(writer)
    (event,) = detect(passage, *OPTIONS)
    lines = done.stdout.splitlines()
    assert (done.returncode, len(lines)) == (0, 1 if command == "detect" else 2)
    assert all(f'"alarm_tick": {event["alarm_tick"]}' in line for line in lines)


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_a_refusal_keeps_its_status_and_stays_out_of_the_results(redirection):
    done = in_a_shell(redirection, "calibrate", "--nonsense")
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.parametrize(
    ("command", "redirections", "cause"),
    [
        ("detect", "<passage.csv >&-", "standard output is closed"),
        ("watch", "<passage.csv >&-", "standard output is closed"),
        ("detect", "<passage.csv >/dev/full", "No space left"),
        ("detect", "<&-", "no rows of data"),
        ("watch --metrics passage.csv", "<passage.csv", "would overwrite the input"),
        ("watch --metrics events", "<passage.csv >events", "would overwrite standard output"),
    ],
)
def test_a_stream_that_cannot_serve_is_named(passage, command, redirections, cause):
    done = in_a_shell(redirections, *command.split(), "-", *OPTIONS)
    assert done.returncode == 2
    assert cause in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("output", ["watch - --metrics", "watch - --state", "detect passage.csv --plot"])
@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir])
def test_only_an_ordinary_file_is_replaced(tecusum, passage, output, make):
    make("taken.png")
    result = tecusum(*output.split(), "taken.png")
    assert result.status == 2
    assert f"{output.split()[-1]} cannot write taken.png: it is a folder, a pipe or a device" in result.err


@pytest.mark.parametrize("output", ["--metrics", "--state"])
@pytest.mark.parametrize("option", ["--baseline", "--config", "--password-file", "--ca-file", "--key-file"])
@pytest.mark.parametrize("name", ["link", "kept"])
def test_an_input_is_never_replaced(tecusum, passage, output, option, name):
    os.rename(passage, "kept.tmp")
    os.symlink("kept.tmp", "link")
    if option == "--config":
        os.truncate("kept.tmp", 0)
    result = tecusum("watch", "-", option, "kept.tmp", output, name)
    assert result.status == 2
    assert f"{output} {name} would overwrite the input kept.tmp" in result.err


@pytest.mark.parametrize(
    "words",
    [
        "watch|mqtt://bob:sesame@host",
        "watch|mqtt://bob:open sesame@/sesame@host",
        "watch|bob:sesame@host",
        "watch|mqtt://host?password=sesame",
        "watch|-|mqtt://bob:sesame@host",
        "watch|-|--broker=mqtt://bob:sesame@host",
        "watch|-|--tick|mqtt://bob:sesame@host",
        "watch|-|--name|mqtt://bob:sesame@host",
        "watch|--config|mqtt://bob:sesame@host",
        "watch|-P|sesame",
        "watch|-|-u|bob|-P|sesame",
        "watch|-|-Psesame",
        "watch|-|--pw=sesame",
        "watch|-|--password|sesame",
        "watch|-|--password=sesame",
        "watch|-|--password|--sesame",
        "watch|--password|open|sesame",
        "watch|-|TECUSUM_MQTT_PASSWORD=sesame",
        "watch|-|--mqtt|localhost|--username|bob|--password-file|sesame",
        "--password|sesame|watch",
        "mqtt://bob:sesame@host",
        "detect|mqtt://bob:sesame@host",
        "detect|file|--password|sesame",
    ],
)
def test_a_password_is_not_repeated(tecusum, words):
    result = tecusum(*words.split("|"))
    assert result.status == 2
    assert "error: " in result.err
    assert "sesame" not in result.err


def test_a_mistyped_option_is_still_named(tecusum):
    assert "unrecognized arguments: --trian\n" in tecusum("watch", "--json", "--trian", "5").err
    assert "invalid choice: 'best'" in tecusum("watch", "--missing=-200", "--method", "best").err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("input = 'mqtt://bob:sesame@host'", "bob:***@host"),
        ("password = sesame", "Invalid value"),
        ("password = ['sesame']", "must be text"),
        ("a = " + "[" * 5000 + "]" * 5000, "more than 16 levels"),
        ("a = " + "{a = " * 5000, "more than 16 levels"),
        ("'a'." * 100_000 + "a = 1", "more than 16 levels"),
        ("#" * 2**20 + "\ninput = '-'", "larger than 1 MiB"),
        (f"exclude = ['{'[.' * 20}', \"\\\"{'[.' * 20}\", '''\n{'[.' * 20}'''] # {'[.' * 20}", "one source"),
    ],
    ids=range(8),
)
def test_a_configuration_is_refused_in_few_words(tecusum, tmp_path, text, cause):
    (tmp_path / "hub.toml").write_text(text)
    result = tecusum("watch", "--config", tmp_path / "hub.toml")
    assert result.status == 2
    assert cause in result.err
    assert "sesame" not in result.err


@pytest.mark.parametrize("command", ["calibrate", "evaluate"])
def test_too_many_sensors_are_refused(tecusum, command):
    result = tecusum(command, "--sensors", 100_000_000)
    assert result.status == 2
    assert "--sensors must be at most" in result.err
