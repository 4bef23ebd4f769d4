"""The columns of a stream that must be followed, since its first lines may not have shown what they hold."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import groupby

from tecusum.recordings.errors import RecordingError
from tecusum.recordings.options import ReadOptions
from tecusum.recordings.plan import Plan
from tecusum.recordings.sensors.choice import FIXED, NOT_THE_VALUES
from tecusum.recordings.sensors.naming import is_label_name, is_value_name
from tecusum.recordings.text.cells import TIME_KINDS, Kind
from tecusum.recordings.text.known_fields import is_id, known_of, reason_in_name
from tecusum.recordings.text.layout import Layout, find_names
from tecusum.recordings.text.time_column import is_time_name

# A sensor that is off or warming up repeats a word or two.
_MOST_WORDS_OF_A_SENSOR = 3
UNSURE = ("text", "no readings")
"""The reasons to leave a column out that its next cell could end."""


def is_label(layout: Layout, column: int) -> bool:
    """By its header and its first cells alone."""
    name, kind = layout.names[column], layout.kinds[column]
    if own := known_of(layout.names).labels:
        return name in own
    is_address = is_id(name) or reason_in_name(name, constant=True) == "an id"
    return is_label_name(name) and (kind is Kind.TEXT or (is_address and kind is Kind.NUMBER))


def label_columns(plan: Plan, known: Collection[str]) -> list[int]:
    """Those that the plan chose, and others that could tell a sender who is yet to come from these."""
    layout, choice, timeline = plan.table.layout, plan.choice, plan.choice.survey.timeline
    chosen = choice.naming.columns if choice.naming else ()
    padded = "\n".join(f" {name} " for name in known)

    def series(*more: int) -> int:
        return len(set(zip(*(layout.sample[at] for at in (*chosen, *more)), strict=True))) or 1

    def tells_senders_apart(at: int) -> bool:
        name, cells = layout.names[at], layout.sample[at]
        if (layout.kinds[at] is Kind.TEXT or is_id(name)) and cells[0] and f" {cells[0]} " in padded:
            return True
        if not is_label(layout, at):
            return False
        runs = [cell for cell, _ in groupby(filter(None, cells))]
        if len(set(runs)) == len(runs) > 1 and cells.count(runs[-1]) > 1 and not (chosen or is_id(name)):
            # Successive visits or runs, which a file reads as one series.
            return False
        # An id that is new on nearly every row is the row's own.
        is_one_moment = timeline.whole.first == timeline.whole.last and not is_id(name)
        return is_one_moment or series(at) <= max(series(), 0.6 * len(cells))

    def comes_before_the_only_readings(at: int) -> bool:
        """As a topic does. A remark comes after them."""
        is_bare = not layout.has_header or is_value_name(layout.names[choice.columns[0]])
        is_steady_text = layout.kinds[at] is Kind.TEXT and len(set(layout.sample[at])) <= 2
        return is_steady_text and is_bare and at < choice.columns[0] and len(choice.columns) == 1

    unused = [at for at, name in enumerate(layout.names) if name in choice.ignored and at not in chosen]
    labels = [*chosen, *filter(tells_senders_apart, unused)]
    return sorted(labels or filter(comes_before_the_only_readings, unused))


def may_hold_readings(plan: Plan, labels: Sequence[int]) -> list[int]:
    layout, times, chosen = plan.table.layout, plan.time.columns if plan.time else (), {*plan.choice.columns}

    def may(at: int, kind: Kind) -> bool:
        if kind is Kind.TEXT:
            return at not in labels and len(set(layout.sample[at])) <= _MOST_WORDS_OF_A_SENSOR
        return kind not in TIME_KINDS and at not in times

    return [at for at, kind in enumerate(layout.kinds) if at in chosen or may(at, kind)]


def columns_left_out(
    plan: Plan, options: ReadOptions, *, is_thorough: bool, will_train: bool
) -> dict[str, str]:
    """Unless the plan `is_thorough`, a steady column may only be slow, and a counter may be warming up."""
    layout, is_long = plan.table.layout, plan.choice.naming is not None
    ignored = {name: plan.choice.ignored[name] for name in layout.names if name in plan.choice.ignored}
    # Training leaves out a real counter, if it sees each row.
    sees_steps = will_train and not (is_long or options.tick_seconds or options.columns)
    doubted = {*UNSURE, *([] if is_thorough else [FIXED, *["a counter"] * sees_steps])}
    left_out = {name: why for name, why in ignored.items() if why not in doubted}
    left_out |= left_out_by_name([name for name in ignored if name not in left_out], layout, plan, options)
    for wanted in options.columns:
        with suppress(RecordingError):
            for name in [wanted] if is_long else [layout.names[at] for at in layout.find(wanted, "columns")]:
                left_out.pop(name, None)
    return left_out


def left_out_by_name(
    names: Sequence[str], layout: Layout, plan: Plan, options: ReadOptions
) -> dict[str, str]:
    """Of columns whose readings the first lines did not show."""
    reasons = known_of(layout.names).reasons
    has_values = NOT_THE_VALUES in plan.choice.ignored.values()

    def reason(name: str) -> str | None:
        if name in options.columns or any(find_names([name], wanted) for wanted in options.value_columns):
            return None
        if has_values or options.value_columns:
            return NOT_THE_VALUES
        return "another time" if is_time_name(name.rpartition(".")[2]) else reasons.get(name)

    return {name: why for name in names if (why := reason(name))}
