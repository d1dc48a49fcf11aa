"""One module for each kind of result; each registers its figure with `qpm.report.plotting.draw`."""
