"""Prints a CSV file to try `tecusum detect` on: a day of four methane sensors, with a plume from 15:00."""

import random
from datetime import datetime, timedelta

START, MINUTES = datetime(2024, 5, 1), 24 * 60
LEVELS = {"gate": 1.92, "tank": 2.05, "pump": 1.98, "shed": 2.11}
SIGMA, RISE_IN_SIGMAS, PLUME_MINUTES = 0.05, 1.5, 30
ARRIVALS = {"gate": 15 * 60, "tank": 15 * 60 + 10, "pump": 15 * 60 + 20}


def reading(rng: random.Random, sensor: str, minute: int) -> float:
    is_exposed = sensor in ARRIVALS and 0 <= minute - ARRIVALS[sensor] < PLUME_MINUTES
    return LEVELS[sensor] + SIGMA * rng.gauss(RISE_IN_SIGMAS if is_exposed else 0, 1)


def main() -> None:
    rng = random.Random(0)
    print("time", *LEVELS, sep=",")
    for minute in range(MINUTES):
        readings = (f"{reading(rng, sensor, minute):.3f}" for sensor in LEVELS)
        print(f"{START + timedelta(minutes=minute):%Y-%m-%d %H:%M}", *readings, sep=",")


if __name__ == "__main__":
    main()
