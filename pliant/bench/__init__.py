"""The benchmark: suites of cases, their metrics, and the report."""
