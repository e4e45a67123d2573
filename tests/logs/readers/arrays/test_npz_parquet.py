import numpy as np
import pandas as pd
from log_forms import ALPHABETICAL_ORDER, FIELDS, SIGNALS, UR_NAMES, assert_reads_as, motion


def test_npz_with_aliases_and_an_unused_object(run, tmp_path, assert_reads_as_run):
    path = tmp_path / "log.npz"
    np.savez(path, times=run["time"], positions=run["q"], dq=run["dq"], tau_J=run["tau"], note=np.array({}))
    assert_reads_as_run(path)


def test_parquet_with_dates(log, tmp_path, assert_reads_as_run):
    path = tmp_path / "flat.parquet"
    dates = pd.to_datetime(log["time"].round(3) + 1.7e9, unit="s")
    log.assign(time=dates).to_parquet(path)
    assert_reads_as_run(path)


def test_parquet_with_lists_and_no_suffix(run, tmp_path, assert_reads_as_run):
    path = tmp_path / "lists"
    lists = {signal: list(run[signal]) for signal in ("q", "dq", "tau")}
    pd.DataFrame({"time": run["time"], **lists}).to_parquet(path)
    assert_reads_as_run(path)


def test_joint_names_in_an_array_or_in_each_row(tmp_path):
    signals = motion()
    in_file = {signal: signals[signal][:, ALPHABETICAL_ORDER] for signal in SIGNALS}
    np.savez(tmp_path / "log.npz", time=signals["time"], joint_names=sorted(UR_NAMES), **in_file)
    lists = {FIELDS[signal]: list(values) for signal, values in in_file.items()}
    pd.DataFrame({"time": signals["time"], "name": [sorted(UR_NAMES)] * 60, **lists}).to_parquet(tmp_path / "log.pq")
    for name in ("log.npz", "log.pq"):
        assert assert_reads_as(tmp_path / name, signals).joint_order_is_known
