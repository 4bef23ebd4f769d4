"""Scores a detector on the three labelled recordings, by the rules that come with the data."""

import numpy as np
import pandas as pd

TRAINING = {"gecco_water": 15_000, "skab_valves": 570, "office_occupancy": 740}
GRACE_TICKS = 30


class Labelled:
    def __init__(self, data, name):
        self.folder, self.training = data / "field" / name, TRAINING[name]
        self.path = self.folder / "readings.csv"
        self.tick = pd.read_csv(self.path, usecols=["time"], parse_dates=["time"]).time.diff().median()
        self.spells = pd.read_csv(self.folder / "events.csv", parse_dates=["start", "end"])

    def score(self, first_alarms):
        """Spells found and false events, from the time of each event's first alarm."""
        times = pd.to_datetime(list(first_alarms)).to_numpy()[:, np.newaxis]
        starts, ends = self.spells.start, self.spells.end + GRACE_TICKS * self.tick
        inside = (times >= starts.to_numpy()) & (times <= ends.to_numpy())
        return int(inside.any(axis=0).sum()), int((~inside.any(axis=1)).sum())
