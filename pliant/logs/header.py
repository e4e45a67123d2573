"""Translation of a whole header into Pliant's columns.

Several headings may offer the same signal. The user's word counts most, then Pliant's own names and their aliases,
then the names in other programs' exports, and last the headings that name a joint.
"""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.logs.columns import FT_COLUMNS, joint_signal_of
from pliant.logs.headings import Heading, exported_column, named_joint, parse_heading, plain_column
from pliant.logs.joint_names import is_recognised, unknown_order_note
from pliant.logs.naming import ColumnNaming
from pliant.logs.table import Table


class _Form(enum.IntEnum):
    """How a heading names its column. A lower value takes precedence."""

    PLAIN = enum.auto()
    EXPORTED = enum.auto()
    NAMED_JOINT = enum.auto()


class _Offer(NamedTuple):
    """What one heading may stand for."""

    form: _Form
    signal: str  # a joint signal, `ft`, or else the column itself
    column: str  # Pliant's column, or the joint's name if the form is `NAMED_JOINT`
    unit: str
    is_renamed: bool


@dataclass
class Header:
    """The useful columns of a log.

    Attributes:
        headings: Pliant's heading for each, by its index in the log. Joints are counted from zero.
        notes, joint_order_is_known: As in `Table`.
    """

    headings: dict[int, Heading] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    joint_order_is_known: bool = False

    def table(self, path: Path, cells: dict[str, Array]) -> Table:
        """The table of these columns, given their numbers by name."""
        return Table(path, cells, dict(self.headings.values()), list(self.notes), self.joint_order_is_known)


def is_known_heading(text: str, naming: ColumnNaming) -> bool:
    return _offer(text, naming) is not None


def translate_header(path: Path, texts: Sequence[str], naming: ColumnNaming) -> Header:
    """Pliant's headings for the log's, which are `texts`."""
    offers_by_signal: dict[str, dict[int, _Offer]] = {}
    for index, text in enumerate(texts):
        offer = _offer(text, naming)
        if offer is not None:
            offers_by_signal.setdefault(offer.signal, {})[index] = offer

    numbered = Header()
    named = Header()
    for signal, all_offers in offers_by_signal.items():
        offers = _best_offers(all_offers)
        by_name = {index: offer for index, offer in offers.items() if offer.form == _Form.NAMED_JOINT}
        by_number = {index: offer for index, offer in offers.items() if index not in by_name}
        if by_name:
            _add_named_joints(named, path, by_name, naming)
        if signal == "time":
            _add_time(numbered, offers, texts)
        elif signal == "ft" and sum(offer.form == _Form.EXPORTED for offer in offers.values()) > len(FT_COLUMNS):
            numbered.notes.append("The log has several wrenches, and none is read. --columns ft=TOPIC chooses one.")
        else:
            numbered.headings |= {index: Heading(offer.column, offer.unit) for index, offer in by_number.items()}

    headings = dict(sorted((_counted_from_zero(numbered.headings) | named.headings).items()))
    _refuse_repeats(path, headings, texts)
    return Header(headings, numbered.notes + named.notes, named.joint_order_is_known)


def _offer(text: str, naming: ColumnNaming) -> _Offer | None:
    heading = parse_heading(text)
    renamed = naming.rename(heading)
    name, unit = renamed or heading
    is_renamed = renamed is not None

    plain = plain_column(name)
    column = plain or exported_column(name)
    if column is not None:
        signal = joint_signal_of(column) or ("ft" if column in FT_COLUMNS else column)
        offer = _Offer(_Form.PLAIN if plain else _Form.EXPORTED, signal, column, unit, is_renamed)
    elif (named := named_joint(name)) and _may_be_joint(named.joint, naming):
        offer = _Offer(_Form.NAMED_JOINT, named.signal, named.joint, unit, is_renamed)
    else:
        return None

    # Under `q=angle`, the log's `q_0` gives way to its `angle_0`.
    group = offer.column.rpartition("_")[0]
    is_reassigned = any(naming.sources_of(each) for each in (offer.signal, offer.column, group) if each)
    return None if is_reassigned and not is_renamed else offer


def _may_be_joint(name: str, naming: ColumnNaming) -> bool:
    return "joint" in name or is_recognised(name) or "joints" in naming.choices


def _best_offers(offers: dict[int, _Offer]) -> dict[int, _Offer]:
    """The offers of the best form. The columns that the user has renamed compete only with each other."""
    best_forms: dict[bool, _Form] = {}
    for offer in offers.values():
        best_forms[offer.is_renamed] = min(offer.form, best_forms.get(offer.is_renamed, offer.form))
    return {index: offer for index, offer in offers.items() if offer.form == best_forms[offer.is_renamed]}


def _add_time(header: Header, offers: dict[int, _Offer], texts: Sequence[str]) -> None:
    """A column that is called `time` takes precedence over an alias such as `stamp`. Of equals, the first is read."""
    called_time = [index for index in offers if parse_heading(texts[index]).name == "time"]
    first, *others = called_time or offers
    header.headings[first] = Heading("time", offers[first].unit)
    if others:
        header.notes.append(
            f"The log has {1 + len(others)} time columns. The first is read: {texts[first].strip()}, "
            f"in column {first + 1}."
        )


def _add_named_joints(header: Header, path: Path, offers: dict[int, _Offer], naming: ColumnNaming) -> None:
    """Number the columns of one signal by their joints' names."""
    order = naming.order_joints(path, [offer.column for offer in offers.values()])
    # Unless they make up an arm, headings such as `base_position` are about something else.
    is_arm = len(order.numbers) == naming.joint_count or (order.is_known and len(order.numbers) > 1)
    if not is_arm:
        return
    for index, offer in offers.items():
        if offer.column in order.numbers:
            header.headings[index] = Heading(f"{offer.signal}_{order.numbers[offer.column]}", offer.unit)
    if next(iter(offers.values())).signal == "q":
        header.joint_order_is_known = order.is_known
        if not order.is_known:
            header.notes.append(unknown_order_note(order.numbers))


def _counted_from_zero(headings: dict[int, Heading]) -> dict[int, Heading]:
    """The headings with their joints renumbered, if the log counts them from one."""
    numbers = {index: int(name.rpartition("_")[2]) for index, (name, _) in headings.items() if joint_signal_of(name)}
    if min(numbers.values(), default=0) != 1:
        return headings
    renumbered = dict(headings)
    for index, number in numbers.items():
        name, unit = headings[index]
        renumbered[index] = Heading(f"{joint_signal_of(name)}_{number - 1}", unit)
    return renumbered


def _refuse_repeats(path: Path, headings: dict[int, Heading], texts: Sequence[str]) -> None:
    texts_by_name: dict[str, list[str]] = {}
    for index, heading in headings.items():
        texts_by_name.setdefault(heading.name, []).append(texts[index].strip())
    for name, same in texts_by_name.items():
        if len(same) > 1:
            raise InputError(f"The log {path} has {name} twice, as {' and '.join(same)}. Choose with --columns.")
