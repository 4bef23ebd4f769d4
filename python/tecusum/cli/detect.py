"""Find the events in a recording."""

import argparse
from contextlib import closing

from tecusum._monitoring.coverage import Searched
from tecusum._monitoring.describing import events_in_words, what_was_read
from tecusum._monitoring.keywords import read_baseline
from tecusum._monitoring.replay import find_events
from tecusum.cli.options.detection import add_monitoring_options, add_plot_option, length, settings_from
from tecusum.cli.options.reading import add_reading_options, reading_options
from tecusum.cli.report import print_json, say
from tecusum.recordings import open_recording


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="files of readings, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each event")
    add_plot_option(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--train",
        type=length,
        metavar="LENGTH",
        help="the quiet start to learn from (default: the first fifth of the ticks with readings)",
    )
    add("--baseline", metavar="FILE", help="a separate quiet recording to learn from")
    add_monitoring_options(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    settings = settings_from(args)
    plot = None
    if args.plot is not None:
        from tecusum._pictures.plot import Plot

        plot = Plot(args.plot, list(filter(None, [*args.files, args.baseline])))
    if args.baseline == "-" and "-" in args.files:
        raise ValueError("the file and --baseline cannot both be standard input")
    options = reading_options(args, args.tick)
    with open_recording(args.files, options) as recording:
        say(*what_was_read(recording))
        training = args.train if args.baseline is None else read_baseline(args.baseline, options, say)
        observer = plot.follow(recording, settings) if plot else None
        searched = Searched(recording)
        search = find_events(recording, settings, training, say=say, searched=searched, observer=observer)
        with closing(search):
            if args.json:
                found = 0
                for event in search:
                    print_json({key: value for key, value in vars(event).items() if key != "state"})
                    found += 1
                say(searched.summary(found))
            else:
                events = list(search)
                print(events_in_words(events, searched.summary(len(events))))
        if plot:
            plot.draw(recording.name, recording.time_of)
            say(f"Drew {args.plot}.")
