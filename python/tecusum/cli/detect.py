"""Find the events in a recording."""

import argparse
from contextlib import ExitStack, closing

from tecusum._base.words import counted, duration
from tecusum._monitoring.describing import event_fields, left_out
from tecusum._monitoring.quiet_recording import QuietRecording
from tecusum._monitoring.replay import find_events, read_quiet
from tecusum._pictures.plot import Plot, add_plot_option
from tecusum.cli.options.detection import add_monitoring_options, length, settings_from
from tecusum.cli.options.reading import add_reading_options, reading_options
from tecusum.cli.report import print_events, print_json, say
from tecusum.recordings import ReadOptions, Recording, open_recording


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table of readings, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each event")
    add_plot_option(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--train",
        type=length,
        metavar="LENGTH",
        help="the quiet start to learn from (default: the first fifth)",
    )
    add("--baseline", metavar="FILE", help="a separate quiet recording to learn from")
    add_monitoring_options(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    settings = settings_from(args)
    plot = None if args.plot is None else Plot(args.plot, list(filter(None, [args.file, args.baseline])))
    if args.file == args.baseline == "-":
        raise ValueError("the file and --baseline cannot both be standard input")
    options = reading_options(args, args.tick)
    with ExitStack() as files:
        recording = files.enter_context(open_recording(args.file, options))
        _say_what_was_read(recording)
        training = args.train if args.baseline is None else read_baseline(args.baseline, options)
        events = files.enter_context(closing(find_events(recording, settings, training, plot)))
        if args.json:
            for event in events:
                print_json(event_fields(event, recording.time_of))
        else:
            print_events(list(events), recording.time_of)
        if plot:
            plot.save(recording.name, recording.time_of)


def read_baseline(path: str, options: ReadOptions) -> QuietRecording:
    with open_recording(path, options) as recording:
        _say_what_was_read(recording)
        return read_quiet(recording)


def _say_what_was_read(recording: Recording) -> None:
    step = "" if recording.tick_seconds is None else f" of {duration(recording.tick_seconds)}"
    say(f"Read {recording.name}: {counted(recording.ticks, 'tick')}{step}.")
    for note in recording.notes:
        say(note)
    say(*left_out("Left out", recording.ignored))
