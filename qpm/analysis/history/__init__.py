"""The past as the model sees it: smoothing and decompositions."""
