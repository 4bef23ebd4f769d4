"""Find the events in a recording."""

import argparse

from tecusum._pipeline.lengths import counted, duration
from tecusum.cli._options import add_detection_options, length, settings_from
from tecusum.cli._plot import Plot, add_plot_option
from tecusum.cli._reading import add_reading_options, reading_options
from tecusum.cli._replay import find_events
from tecusum.cli._report import event_fields, print_events, print_json, say, say_left_out
from tecusum.recordings import Recording, open_recording


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table of readings, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each event")
    add_plot_option(parser)
    add = add_detection_options(parser).add_argument
    add(
        "--train",
        type=length,
        metavar="LENGTH",
        help="the quiet start to learn from (default: the first fifth)",
    )
    add("--merge", type=length, metavar="LENGTH", help="alarms this close together are one event")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    settings = settings_from(args)
    plot = None if args.plot is None else Plot(args.plot, [args.file])
    with open_recording(args.file, reading_options(args, args.tick)) as recording:
        _say_what_was_read(recording)
        events = find_events(recording, settings, args.train, plot)
        if args.json:
            for event in events:
                print_json(event_fields(event, recording.time_of))
        else:
            print_events(list(events), recording.time_of)
        if plot:
            plot.save(recording.name, recording.time_of)


def _say_what_was_read(recording: Recording) -> None:
    step = "" if recording.tick_seconds is None else f" of {duration(recording.tick_seconds)}"
    say(f"Read {recording.name}: {counted(recording.ticks, 'tick')}{step}.")
    for note in recording.notes:
        say(note)
    say_left_out("Left out", recording.ignored)
