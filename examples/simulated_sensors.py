"""Six noisy sensors on MQTT, for trying `tecusum watch`. Press Enter to send a plume past three of them."""

import argparse
import itertools
import random
import select
import sys
import time

import paho.mqtt.client as mqtt

SENSORS, IN_THE_PLUME = 6, (2, 3, 4)
LEVEL, SIGMA, RISE_IN_SIGMAS = 1.9, 0.05, 1.5
TICK_SECONDS, PLUME_TICKS, LAG_TICKS = 0.2, 40, 10


def enter_was_pressed() -> bool:
    return bool(select.select([sys.stdin], [], [], 0)[0] and sys.stdin.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="localhost")
    parser.add_argument("--port", type=int, default=1883)
    args = parser.parse_args()
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    try:
        client.connect(args.host, args.port)
    except OSError as error:
        sys.exit(f"No broker at {args.host}:{args.port}: {error}")
    client.loop_start()
    print("Publishing on site/. Press Enter for a plume, or Ctrl-C to stop.")

    started, exposures = time.monotonic(), {}
    for tick in itertools.count():
        if enter_was_pressed():
            print("A plume passes", ", ".join(f"node{sensor}" for sensor in IN_THE_PLUME))
            arrivals = zip(IN_THE_PLUME, itertools.count(tick, LAG_TICKS))
            exposures = {sensor: range(arrival, arrival + PLUME_TICKS) for sensor, arrival in arrivals}
        for sensor in range(1, SENSORS + 1):
            rise = RISE_IN_SIGMAS if tick in exposures.get(sensor, ()) else 0
            client.publish(f"site/node{sensor}/methane", f"{LEVEL + SIGMA * random.gauss(rise, 1):.4f}")
        time.sleep(max(0, started + (tick + 1) * TICK_SECONDS - time.monotonic()))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
