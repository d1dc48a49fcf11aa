"""The language that turns raw series into observables."""
