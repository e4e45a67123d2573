import pytest


@pytest.mark.parametrize(
    ("time_heading", "joint_patterns", "columns"),
    [
        ("timestamp", ("actual_q_{from_0}", "actual_qd_{from_0}", "tau_{from_0}"), None),
        ("time", ("q[{from_0}]", "dq[{from_0}]", "tau_J[{from_0}]"), None),
        ("t", ("q{from_1}", "dq{from_1}", "tau{from_1}"), None),
        ("Time", ("{name}/position", "{name}/velocity", "effort.{name}"), None),
        ("clock", ("angle{from_0}", "speed{from_0}", "tau_{from_0}"), "time=clock,q=angle,dq=speed"),
    ],
)
def test_columns_are_matched_by_name(
    log, ur_joint_names, csv_path, assert_reads_as_run, time_heading, joint_patterns, columns
):
    header = [time_heading]
    for pattern in joint_patterns:
        header += [pattern.format(from_0=j, from_1=j + 1, name=name) for j, name in enumerate(ur_joint_names)]
    in_reverse_order = log.set_axis(header, axis=1).iloc[:, ::-1]
    in_reverse_order.to_csv(csv_path, index=False)
    assert_reads_as_run(csv_path, columns=columns)
