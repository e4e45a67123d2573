def test_reports_are_rebuilt_and_compared(bench, pliant_command, tmp_path):
    bench("", "--out", "first")
    bench("estimator_parameters = { gain = [0.5] }", "--out", "second")

    report = tmp_path / "first" / "report.html"
    page = report.read_bytes()
    report.unlink()
    status, _, _ = pliant_command("report", "first")
    assert status == 0
    assert report.read_bytes() == page

    _, comparison, _ = pliant_command("report", "first", "second")
    assert comparison.count("UR5 Push") == 1
    assert comparison.count("[first]") == 2
    assert comparison.count("[second]") == 2

    (tmp_path / "first" / "results.json").write_text('{"format": 1, "cases": [{}]}')
    _, _, error = pliant_command("report", "first")
    assert "damaged" in error
