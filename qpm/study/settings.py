from qpm.settings.table import Date, File, StudyTable, files_in, or_bundled

__all__ = ["Date", "File", "StudyTable", "files_in", "or_bundled"]
