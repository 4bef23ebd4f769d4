"""The oracle: each definition spelt out over the whole history, sharing no code with the package.

A local statistic maps one sensor's ratios since the restart to its value and where its evidence starts.
A fusion rule maps those values to T and the sensors kept.
"""

import math

import tecusum as tc


def ratios(model, readings):
    def each(parameter, sensor):
        return parameter if isinstance(parameter, float) else parameter[sensor]

    def ratio(sensor, x):
        if not math.isfinite(x):
            return 0.0
        if isinstance(model, tc.Gaussian):
            mean, sigma, shift = (each(p, sensor) for p in (model.mean, model.sigma, model.shift))
            return shift * ((x - mean) / sigma - shift / 2)
        rate, change = each(model.rate, sensor), each(model.ratio, sensor)
        return x * math.log(change) - rate * (change - 1) if x >= 0 else 0.0

    return [[ratio(sensor, x) for sensor, x in enumerate(tick)] for tick in readings.tolist()]


def _cusums(history):
    w, start = 0.0, 0
    for tick, z in enumerate(history):
        w, start = (w + z, start) if w + z > 0 else (0.0, tick + 1)
        yield w, start


def cusum(history):
    return list(_cusums(history))[-1]


def peak(history):
    return max(_cusums(history))


def fading(memory):
    def local(history):
        aged = enumerate(reversed(list(_cusums(history))))
        return max((w * (1 - 1 / memory) ** age, start) for age, (w, start) in aged)

    return local


def window(ticks):
    def local(history):
        starts = range(max(0, len(history) - ticks), len(history))
        return sum(history[-ticks:]), max(reversed(starts), key=lambda start: sum(history[start:]))

    return local


def cutoff(level):
    def fuse(values):
        kept = [sensor for sensor, value in enumerate(values) if value >= level]
        return sum(values[sensor] for sensor in kept) / max(len(kept), 1), kept

    return fuse


def excess(floor):
    def fuse(values):
        kept = [sensor for sensor, value in enumerate(values) if value > floor]
        return sum(values[sensor] - floor for sensor in kept), kept

    return fuse


def relative(alpha):
    return lambda values: cutoff(alpha * max(values) if max(values) >= 0 else max(values))(values)


def detect(local, fuse, threshold, ratios):
    """T for every tick, and the alarms with their onsets."""
    trace, alarms, restart = [], [], 0
    for tick in range(len(ratios)):
        values, starts = zip(*map(local, zip(*ratios[restart : tick + 1], strict=True)), strict=True)
        statistic, kept = fuse(values)
        trace.append(statistic)
        if statistic >= threshold:
            onset = restart + min(starts[sensor] for sensor in kept if values[sensor] > 0)
            strongest_first = sorted(kept, key=values.__getitem__, reverse=True)
            alarms.append(tc.Alarm(tick, statistic, tuple(strongest_first), onset))
            restart = tick + 1
    return trace, alarms
