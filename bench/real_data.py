"""The command line's defaults on real recordings and on simulated faults."""

import csv
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import tecusum as tc
from tests.support import habits, methane

from ._parts import run_parts

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def detect(path: Path, options: str) -> list[dict[str, int]]:
    command = [sys.executable, "-m", "tecusum", "detect", str(path), "--json", *options.split()]
    return [
        json.loads(line)
        for line in subprocess.run(command, check=True, capture_output=True).stdout.splitlines()
    ]


def metec() -> None:
    week = methane.Week(DATA)
    for options in ("", "--method te", "--no-conditioning --threshold 9"):
        events = detect(week.path, f"--train 130 {options}")
        score = week.score([(event["alarm_tick"], event["end_tick"]) for event in events])
        print(f"METEC {options}: found, false, quiet minutes = {score}; {len(events)} events")
    ours = week.tecusum()
    false = week.score_alarms(ours(week.readings))[1]
    sigmas = [week.lowest_limit_with(false), 10]
    limits = [week.limit(one) for one in sigmas]
    print(
        f"{false} false events; limits at {sigmas} sigma:",
        [week.score_alarms(one(week.readings)) for one in limits],
    )
    for shape, height in itertools.product(methane.PLUMES, (0.3, 0.5, 0.8)):
        print(
            f"{shape} plumes of {height} ppm found:",
            week.plumes_found([ours, *limits], shape, height, 300).round(2),
        )


def irss() -> None:
    for choice in ("", "--ratio 1.5", "--ratio 1.5 --method te"):
        right, delays, counts = 0, [], []
        for folder in (DATA / "irss_b14", DATA / "irss_c11"):
            for run in csv.DictReader((folder / "events.csv").read_text().splitlines()):
                options = f"--model poisson --train 45 --false-alarm-every 3600 {choice}"
                events = detect(folder / run["file"], options)
                delays += [event["alarm_time"] - int(run["start"]) for event in events[:1]]
                right += bool(events) and int(run["start"]) <= events[0]["alarm_time"] <= int(run["end"])
                counts.append(len(events))
        print(f"IRSS {choice}: {right} of 16 right, median delay {np.median(delays)} s, events {set(counts)}")


def tonga() -> None:
    for event in detect(DATA / "tonga_pressure" / "readings.csv", "--train 2h"):
        print("Tonga:", event["onset_time"], event["alarm_time"], event["end_time"])


def faults(promise: int = 10_000, sensors: int = 8) -> None:
    """False events over those promised, on four recordings of 25 promised intervals each."""
    for name, make in (habits.MEASUREMENTS | habits.COUNTS).items():
        alarms = {130: 0, 1000: 0}
        for seed in range(4):
            readings = make(np.random.default_rng(100 + seed), (25 * promise, sensors))
            options = {
                "model": "poisson" if name in habits.COUNTS else "gaussian",
                "false_alarm_every": promise,
            }
            for training in alarms:
                alarms[training] += len(tc.detect(readings, train=training, **options))
        print(f"| {name} | {alarms[130] / 100:.2f} | {alarms[1000] / 100:.2f} |", flush=True)


if __name__ == "__main__":
    run_parts("real_data", __doc__, {part.__name__: part for part in (metec, irss, tonga, faults)})
