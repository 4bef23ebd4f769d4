"""Ordinary files that resemble a known device or form, and forms with a twist."""

import json

import pytest

from tests.support.piped import stamp

EPOCH = 1_740_960_000


def rows(head, row, count=40):
    return head + "".join(row.format(t=stamp(n), s=EPOCH + 60 * n, x=n * 3 % 7) + "\n" for n in range(count))


POINTS = [[n * 3 % 7, EPOCH + 60 * n] for n in range(40)]
CASES = {
    "a flat LoRaWAN export": (rows("time,dev_eui,f_cnt,temperature\n", "{t},a840,{x},{x}"), ["temperature"]),
    "a flat export of The Things Stack": (
        rows("received_at,end_device_ids.device_id,rh\n", "{t},a,{x}"),
        ["rh"],
    ),
    "a solar logger": (
        rows("time,temperature,battery,voltage\n", "{t},{x},80,1{x}"),
        ["temperature", "voltage"],
    ),
    "headings above labels": (
        rows("", "Inside:\nTemp: 2{x} C\nOutside:\nTemp: {x} C"),
        ["Inside Temp", "Outside Temp"],
    ),
    "talk above labels": (rows("", "Reading\nTemp: 2{x} C\nHum: 4{x}\nDone"), ["Temp", "Hum"]),
    "a field called value": (
        rows("", "air,site=n value={x},temp=2{x} {s}\nair,site=s value={x},temp=2{x} {s}"),
        ["air n value", "air n temp", "air s value", "air s temp"],
    ),
    "a bGeigie's status lines": (
        rows(
            "# NEW LOG\n",
            "$BNRDD,1001,{t}Z,25,{x},101,A,1000.5,N,02000.4,E,49.9,A,6,120*49\n$BNXSTS,1001,23,45,0.3*44",
        ),
        ["counts in 5 s"],
    ),
    "Graphite": (json.dumps([{"target": name, "datapoints": POINTS} for name in "ab"]), ["a", "b"]),
    "Grafana": (json.dumps({"data": {"values": [*zip(*POINTS, strict=True)][::-1]}}), ["column 2"]),
    **{
        f"a header cut to {cut}": (
            rows("time,temp,hum\n", "{t},{x},4{x}").replace(f"\n{stamp(20)}", f"\n{cut}\n{stamp(20)}"),
            ["temp", "hum"],
        )
        for cut in ("time,temp", "time,temp,h")
    },
}


@pytest.mark.parametrize("case", CASES)
def test_each_sensor_has_each_reading(read, case):
    text, sensors = CASES[case]
    recording, _ = read(text)
    assert {name: one.count for name, one in recording.summaries.items()} == dict.fromkeys(sensors, 40)
    assert recording.ticks == 40
