"""Parameter values from outside the model file."""


def given_values(params):
    return {name: float(value) for name, value in (params or {}).items() if value is not None}
