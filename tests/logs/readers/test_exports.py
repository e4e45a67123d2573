"""The text files of other programs, as they write them and as people save them again."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from log_forms import ALPHABETICAL_ORDER, EPOCH, FIELDS, SIGNALS, UR_NAMES, as_frame, assert_reads_as, motion
from numpy.testing import assert_allclose

from pliant import InputError
from pliant.logs.reading import read_table

JITTER = np.random.default_rng(0).integers(0, 4_000_000, 60)  # ns between a message's stamp and its receipt


def messages(signals, orders, with_gripper=False):
    """For each message: its stamp (ns), its time of receipt (ns), its names and its numbers."""
    for k, time in enumerate(signals["time"]):
        stamp = EPOCH * 10**9 + 123 + round(1e9 * time)
        if with_gripper:
            yield stamp - 9_000_000, stamp, ["finger_joint"], [0.1, 0.2, 0.3]
        order = orders[k % len(orders)]
        numbers = [value for signal in SIGNALS for value in signals[signal][k, order].tolist()]
        yield stamp, stamp + int(JITTER[k]), [UR_NAMES[j] for j in order], numbers


def rostopic(signals, orders=(ALPHABETICAL_ORDER,), with_gripper=False):
    count = 1 if with_gripper else 6  # the header shows the first message
    header = ["%time", "field.header.seq", "field.header.stamp", "field.header.frame_id"]
    yield header + [f"field.{field}{j}" for field in ("name", *FIELDS.values()) for j in range(count)]
    for stamp, received, names, numbers in messages(signals, orders, with_gripper):
        yield [received, 0, stamp, "", *names, *numbers]


def bagpy(signals, orders=(ALPHABETICAL_ORDER,), with_gripper=False):
    count = 1 if with_gripper else 6
    header = ["Time", "header.seq", "header.stamp.secs", "header.stamp.nsecs", "header.frame_id", "name"]
    yield header + [f"{field}_{j}" for field in FIELDS.values() for j in range(count)]
    for stamp, received, names, numbers in messages(signals, orders, with_gripper):
        yield [received / 1e9, 0, *divmod(stamp, 10**9), "", str(names), *numbers]


def lists_in_cells(signals):
    yield ["time", "name", *FIELDS.values()]
    for stamp, _, names, numbers in messages(signals, [ALPHABETICAL_ORDER]):
        yield [stamp / 1e9, str(names), *(str(tuple(numbers[k : k + 6])) for k in (0, 6, 12))]


def row_per_joint(signals):
    yield ["time", "name", *FIELDS.values()]
    for stamp, _, names, numbers in messages(signals, [ALPHABETICAL_ORDER]):
        yield from ([stamp / 1e9, name, *numbers[k::6]] for k, name in enumerate(names))


def plotjuggler(signals):
    joints = [f"/joint_states/{UR_NAMES[j]}/{field}" for field in FIELDS.values() for j in ALPHABETICAL_ORDER]
    yield ["__time", "/joint_states/header/stamp", *joints, "/speed_scaling/data"]
    for stamp, received, _, numbers in messages(signals, [ALPHABETICAL_ORDER]):
        yield [received / 1e9, stamp / 1e9, *numbers, ""]
        yield from ([received / 1e9 + delay, *[""] * 19, 1] for delay in (0.001, 0.002))


def rows_of(frame):
    return [list(frame), *frame.to_numpy().tolist()]


def libfranka(signals):
    frame = as_frame(signals, "state.{signal}[{j}]").rename(columns=lambda name: name.replace("tau", "tau_J"))
    return rows_of(frame.assign(time=81_000 + np.round(1e3 * signals["time"]), success_rate=1))


def mc_rtc(signals):
    names = {"time": "t"} | {
        f"{ours}_{j}": f"{theirs}_{j}"
        for ours, theirs in zip(SIGNALS, ("qIn", "alphaIn", "tauIn"), strict=True)
        for j in range(6)
    }
    return rows_of(as_frame(signals).rename(columns=names))


def as_text(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def with_decimal_commas(rows):
    return [[str(field).replace(".", ",") if isinstance(field, float) else field for field in row] for row in rows]


SAVINGS = {
    "as written": lambda rows: as_text(rows).encode(),
    "semicolons": lambda rows: as_text(with_decimal_commas(rows), ";").replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 capitals": lambda rows: as_text(rows, "\t").upper().encode("utf-16"),
    "title and empty rows": lambda rows: as_text([["Prüfung 4"], [], *rows[:9], [], ["", ""], *rows[9:]]).encode(
        "cp1252"
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", [rostopic, bagpy, lists_in_cells, row_per_joint, plotjuggler, libfranka, mc_rtc])
def test_an_export_is_read_by_its_names_and_its_stamps(csv_path, form, saving):
    signals = motion(rows=12)
    csv_path.write_bytes(SAVINGS[saving](list(form(signals))))
    table = assert_reads_as(csv_path, signals)
    assert table.joint_order_is_known == (form not in (libfranka, mc_rtc))
    assert table.notes == ([f"Times are counted from the stamp {EPOCH} s."] if form is rostopic else [])


@pytest.mark.parametrize("form", [rostopic, bagpy])
def test_messages_may_change_their_order_and_share_their_topic_with_a_gripper(csv_path, form):
    signals = motion()
    generator = np.random.default_rng(0)
    csv_path.write_text(as_text(form(signals, [generator.permutation(6) for _ in range(5)], with_gripper=True)))
    assert_reads_as(csv_path, signals)


def test_a_stamp_keeps_its_nanoseconds(csv_path):
    csv_path.write_text(as_text(rostopic(motion())))
    assert_allclose(read_table(csv_path).cells["time"], motion()["time"] + 123e-9, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "columns",
    [
        "time (ns)=field.header.stamp,q=field.position,dq=field.velocity,tau=field.effort",
        "-,-,time (ns),-,-,-,-,-,-,-,q,dq,tau",
    ],
)
def test_names_count_when_the_user_gives_the_columns(csv_path, columns):
    csv_path.write_text(as_text(rostopic(motion())))
    assert assert_reads_as(csv_path, motion(), columns, time_tolerance=1e-12).joint_order_is_known


def test_efforts_can_be_renamed_as_currents(csv_path):
    csv_path.write_text(as_text(rostopic(motion())))
    assert_allclose(read_table(csv_path, "current=effort").cells["current_0"], motion()["tau"][:, 0])


def test_without_stamps_and_names_the_receipt_and_the_order_are_used(csv_path):
    header, *rows = rostopic(motion(), [list(range(6))])
    frame = pd.DataFrame(rows, columns=header).assign(**{"field.header.stamp": 0})
    frame.drop(columns=header[4:10]).to_csv(csv_path, index=False)
    table = assert_reads_as(csv_path, motion() | {"time": motion()["time"] + 1e-9 * JITTER})
    assert "messages' order" in table.notes[0]


@pytest.mark.parametrize("stamps", [np.ones(60), np.arange(60) * 8e6, np.arange(60) % 50 * 0.008])
def test_stamps_that_stand_still_or_fall_or_are_not_seconds_are_passed_over(csv_path, stamps):
    as_frame(motion()).assign(**{"header.stamp": stamps}).to_csv(csv_path, index=False)
    assert_reads_as(csv_path, motion())


def test_a_wrench_in_rows_of_its_own_is_brought_to_the_arms_times(csv_path):
    signals = motion()
    wrench_time = signals["time"] + 0.003
    axes = {f"/ft/wrench/{part}/{axis}": wrench_time for part in ("force", "torque") for axis in "xyz"}
    wrench = pd.DataFrame({"time": wrench_time, "/ft/header/frame_id": "tool0", **axes})
    rows = pd.concat([as_frame(signals), wrench]).sort_values("time")
    rows.rename(columns={"time": "__time"}).to_csv(csv_path, index=False)
    table = assert_reads_as(csv_path, signals)
    assert_allclose(table.cells["ft_mz"][1:], signals["time"][1:])
    assert table.wrench_frame == "tool0"


def test_rtde_with_a_second_time_and_its_targets(csv_path):
    signals = motion()
    frame = as_frame(signals).assign(target_moment_0=10.0, target_current_0=1.0, host=9000 + 2 * signals["time"])
    frame.rename(columns={"time": "timestamp", "host": "timestamp"}).to_csv(csv_path, sep=" ", index=False)
    table = assert_reads_as(csv_path, signals)
    assert "2 time columns" in table.notes[0]
    assert_allclose(table.cells["target_moment_0"] / table.cells["target_current_0"], 10)


@pytest.mark.parametrize("columns", [None, "time,q,dq,tau"])
def test_unnamed_columns_at_the_end_are_left_out_with_a_note(csv_path, columns):
    header, *rows = rows_of(as_frame(motion()))
    csv_path.write_text(as_text([[] if columns else header, *(row + [7] * 12 for row in rows)]))
    assert "31 columns. The first 19" in assert_reads_as(csv_path, motion(), columns).notes[0]


def test_unnamed_row_numbers_are_not_taken_for_the_time(csv_path):
    as_frame(motion()).to_csv(csv_path, index_label=False)
    with pytest.raises(InputError, match="row's number"):
        read_table(csv_path)
    assert_reads_as(csv_path, motion(), "-,time,q,dq,tau")


@pytest.mark.parametrize("start", ["2024-05-01T10:00:", "2024-05-01 10:00:", "10:00:"])
def test_the_time_may_be_a_date_or_a_time_of_day(csv_path, start):
    signals = motion()
    as_frame(signals).assign(time=[f"{start}{time:06.3f}" for time in signals["time"]]).to_csv(csv_path, index=False)
    assert_reads_as(csv_path, signals)


@pytest.mark.parametrize("number", ["(1.5)", "1.5-", "1 234.5", "1,234,567"])
def test_a_number_that_is_formatted_for_the_eye_is_shown(csv_path, number):
    as_frame(motion()).assign(tau_1=number).to_csv(csv_path, index=False)
    with pytest.raises(InputError, match="tau_1 has numbers such as") as refusal:
        read_table(csv_path)
    assert number in str(refusal.value)
