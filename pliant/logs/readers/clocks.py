"""The clocks in the text files that ROS's tools and libfranka write.

A ROS export has two: the stamp that the driver gave to a message, and the time at which it was received. The stamp is
the better one, since it is free of the network's jitter. But some drivers leave it at zero.
"""

import re

import numpy as np

from pliant.core.types import Array
from pliant.logs.naming import ColumnNaming
from pliant.logs.readers.fields import parse_number
from pliant.logs.readers.layout import Layout
from pliant.logs.table import Table
from pliant.logs.timing import median_step

# The columns that hold the parts of a stamp until `set_clock` joins them.
SECONDS = "stamp_seconds"
NANOSECONDS = "stamp_nanoseconds"
WHOLE_NANOSECONDS = "stamp"  # rostopic's one integer, which `split_stamp` parts, since a float would round it

_STAMP = re.compile(r"(?P<topic>.*?)_?header_stamp(?:_(?:(?P<seconds>secs?)|(?P<nanoseconds>nsecs?|nanosec)))?")
_INTEGER = re.compile(r"\s*[0-9]{1,19}\s*")
_NANOSECONDS_PER_SECOND = 10**9
_MIN_NANOSECOND_STEP = 1e3  # a time with smaller steps has been converted from nanoseconds
_MIN_RISING_FRACTION = 0.5  # of a stamp's steps, relative to the other clock's, for it to be a running clock
_MAX_PACE_RATIO = 100.0  # of the stamps to the other clock, as in a simulation; faster ones are not in seconds


def stamp_columns(layout: Layout, naming: ColumnNaming) -> dict[int, str]:
    """The columns with the stamps of the joints' topic, by index. A time that the user has named takes their place."""
    if naming.listed or naming.sources_of("time"):
        in_nanoseconds = [index for index, heading in layout.header.headings.items() if heading == ("time", "ns")]
        return dict.fromkeys(in_nanoseconds, WHOLE_NANOSECONDS) if _is_rostopic(layout) else {}
    names = layout.names
    signals = [index for index, heading in layout.header.headings.items() if heading.name != "time"]
    positions = [index for index in signals if layout.header.headings[index].name == "q_0"]
    leading_name = names[(positions or signals)[0]] if signals else ""

    columns = {}
    for index, name in enumerate(names):
        match = _STAMP.fullmatch(name)
        if match is None or (signals and not leading_name.startswith(match["topic"])):
            continue
        if match["nanoseconds"]:
            columns[index] = NANOSECONDS
        else:
            columns[index] = WHOLE_NANOSECONDS if match["topic"] == "field" and not match["seconds"] else SECONDS
    return columns if len(set(columns.values())) == len(columns) else {}


def split_stamp(text: str) -> dict[str, float]:
    """The parts of a stamp in whole nanoseconds, which a spreadsheet may have rounded to a float."""
    stamp = int(text) if _INTEGER.fullmatch(text) else parse_number(text)
    seconds, nanoseconds = divmod(stamp, _NANOSECONDS_PER_SECOND)
    return {SECONDS: seconds, NANOSECONDS: nanoseconds}


def set_clock(table: Table, layout: Layout) -> None:
    """Give the time its unit where the exporter leaves that out, and replace it by the stamps if these run."""
    is_rostopic = _is_rostopic(layout)
    is_libfranka = "state_q_0" in layout.names
    if "time" in table.cells and not table.units["time"] and (is_rostopic or is_libfranka):
        time = table.cells["time"]
        step = _step_of(time)
        if is_rostopic and step >= _MIN_NANOSECOND_STEP:
            table.units["time"] = "ns"
        elif is_libfranka and step >= 1:
            table.units["time"] = "ms"

    seconds = table.cells.pop(SECONDS, None)
    nanoseconds = table.cells.pop(NANOSECONDS, np.zeros(table.row_count))
    if seconds is not None:
        _use_stamps(table, seconds, nanoseconds, keeps_nanoseconds=is_rostopic)


def _is_rostopic(layout: Layout) -> bool:
    return any(name.startswith("field_") for name in layout.names)


def _step_of(time: Array) -> float:
    return median_step(np.sort(time[np.isfinite(time)]))


def _use_stamps(table: Table, seconds: Array, nanoseconds: Array, *, keeps_nanoseconds: bool) -> None:
    is_stamped = (seconds > 0) | (nanoseconds > 0)
    is_stamped &= np.isfinite(seconds) & np.isfinite(nanoseconds)
    if is_stamped.sum() < 2:
        return
    origin = int(seconds[is_stamped].min()) if keeps_nanoseconds else 0
    stamps = (seconds - origin) + nanoseconds / _NANOSECONDS_PER_SECOND

    if "time" in table.cells:
        received = table.in_si("time")
        has_both = is_stamped & np.isfinite(received)
        if not _runs_with(stamps[has_both], received[has_both]):
            return
        # Rows without a stamp, such as another topic's, are placed by the usual delay.
        delay = np.median((received - stamps)[has_both])
        stamps = np.where(is_stamped, stamps, received - delay)
    table.cells["time"] = stamps
    table.units["time"] = "s"
    table.time_origin = origin


def _runs_with(stamps: Array, received: Array) -> bool:
    """Whether the stamps rise as the times of receipt do, and fall no more often."""
    stamp_steps = np.diff(stamps)
    received_steps = np.diff(received)
    if np.count_nonzero(stamp_steps > 0) <= _MIN_RISING_FRACTION * np.count_nonzero(received_steps > 0):
        return False
    if np.count_nonzero(stamp_steps < 0) > np.count_nonzero(received_steps < 0):
        return False
    received_spread = _spread(received)
    return bool(received_spread == 0 or _spread(stamps) < _MAX_PACE_RATIO * received_spread)


def _spread(time: Array) -> float:
    """The time between the quartiles, which a few wild stamps do not change."""
    return float(np.ptp(np.percentile(time, [25, 75])))
