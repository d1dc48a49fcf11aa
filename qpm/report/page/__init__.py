"""The report as one HTML page that needs no other file and no network."""

from qpm.report.page.writing import page

__all__ = ["page"]
