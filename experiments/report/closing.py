from experiments.report.summary import write_closing_report

__all__ = ["write_closing_report"]
