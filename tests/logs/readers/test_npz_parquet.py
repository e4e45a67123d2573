import numpy as np
import pandas as pd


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
