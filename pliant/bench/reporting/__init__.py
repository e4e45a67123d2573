"""Reports, figures and videos."""
