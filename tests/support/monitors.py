import tecusum as tc

NAMES = ["a", "b", "c"]


def monitor(**options):
    return tc.Monitor(NAMES, **{"train": 200, "threshold": 14} | options)


def ended(changes):
    return [event for event in changes if event.state == "end"]
