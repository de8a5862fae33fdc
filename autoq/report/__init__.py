"""Reports of a run, of one image's candidates and of a comparison: terminal, JSON, CSV, Markdown, HTML."""

from autoq.report.run_reports import RunReports, default_report_paths, open_reports

__all__ = ["RunReports", "default_report_paths", "open_reports"]
