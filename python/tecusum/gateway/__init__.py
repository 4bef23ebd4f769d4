"""The long-running service behind `tecusum watch`.

source (standard input or MQTT) -> clock -> ticks -> group (training, then monitoring) -> sinks
"""
