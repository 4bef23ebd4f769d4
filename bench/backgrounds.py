"""tecusum beside a limit alarm and DSPOT, on six real backgrounds and three labelled recordings."""

import argparse
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tecusum as tc
from tecusum._monitoring.settings import Settings
from tests.support.labelled import TRAINING, Labelled

from ._rivals import Floats, Spans, dspot, limit_alarm
from .paper._output import print_table

SHARED = Path(__file__).resolve().parents[2] / "shared"
sys.path.append(str(SHARED / "tools"))
import field_score  # noqa: E402

Finder = Callable[..., Spans]
"""Takes a table, `train`, `interval` and perhaps `direction`. Gives the events after `train`."""


def ours(table: pd.DataFrame, train: int, interval: int, train_share: float = 1, **options: Any) -> Spans:
    events = tc.detect(table, train=round(train * train_share), false_alarm_every=interval, **options)
    return [(event.alarm_tick, event.end_tick) for event in events if event.alarm_tick >= train]


def rival(
    find: Callable[[Floats, int, int], Spans],
    table: pd.DataFrame,
    train: int,
    interval: int,
    direction: str = "up",
) -> Spans:
    readings = table.to_numpy(float)
    return find(np.hstack([readings, -readings]) if direction == "both" else readings, train, interval)


ROWS: dict[str, tuple[str, Finder]] = {
    "tecusum": ("tecusum", ours),
    "adapt": ("tecusum `--adapt`, a tenth of the training", partial(ours, train_share=0.1, adapt=True)),
    "limit": ("limit alarm", partial(rival, limit_alarm)),
    "dspot": ("DSPOT", partial(rival, dspot)),
}


def score_backgrounds(find: Finder) -> pd.DataFrame:
    def rounded(table: pd.DataFrame, **lengths: int) -> Spans:
        # As in the file that field_score.py writes for the command, so that the two agree.
        return find(table.round(3), **lengths)

    field = SHARED / "data" / "field"
    return pd.DataFrame(
        {name: field_score.score(field / name, rounded) for name in field_score.BACKGROUNDS}
    ).T


def backgrounds(finders: Mapping[str, Finder]) -> None:
    scores, shapes = {name: score_backgrounds(find) for name, find in finders.items()}, [*field_score.SHAPES]

    def summary(score: pd.DataFrame) -> list[str]:
        heights = np.log(score[shapes])
        means = score["false events"].mean() / field_score.PROMISED, score["% in events"].mean()
        return [f"{value:.1f}" for value in (*means, *np.exp([*heights.mean(), heights.mean(axis=None)]))]

    print_table(
        "All backgrounds. A height is that at which half are found, in sigmas: the geometric mean",
        ["detector", "false events over those asked for", "% in events", *shapes, "all four"],
        ([name, *summary(score)] for name, score in scores.items()),
    )
    print_table(
        f"Each background, with {field_score.PROMISED} false events asked for",
        ["background", "detector", "false events", "% in events", *shapes],
        (
            [f"`{site}`", name, f"{score.at[site, 'false events']:.0f}"]
            + [f"{value:.1f}" for value in score.loc[site, ["% in events", *shapes]]]
            for site in field_score.BACKGROUNDS
            for name, score in scores.items()
        ),
    )


def score_labelled(find: Finder, recording: Labelled) -> tuple[int, int]:
    table = field_score.load(recording.folder)
    # Every detector is asked for tecusum's default interval.
    interval = Settings().run_length(recording.tick.total_seconds())
    events = find(table, train=recording.training, interval=interval, direction="both")
    return recording.score(table.index[first] for first, _ in events)


def labelled(finders: Mapping[str, Finder]) -> None:
    recordings = [Labelled(SHARED / "data", name) for name in TRAINING]
    spells = [len(recording.spells) for recording in recordings]

    def cells(find: Finder) -> list[str]:
        scores = [score_labelled(find, recording) for recording in recordings]
        return [f"{found} / {false}" for found, false in [*scores, np.sum(scores, axis=0)]]

    names = (f"`{name}` ({count})" for name, count in zip(TRAINING, spells, strict=True))
    print_table(
        "Labelled spells found / false events",
        ["detector", *names, f"all ({sum(spells)})"],
        ([name, *cells(find)] for name, find in finders.items()),
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (backgrounds, labelled)}
    parser = argparse.ArgumentParser(prog="python -m bench.backgrounds", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=[*ROWS], help="by default all")
    parser.add_argument("--only", choices=parts, help="one kind of recording")
    args = parser.parse_args()
    for part in [args.only] if args.only else parts:
        parts[part](dict(ROWS[row] for row in args.rows))
