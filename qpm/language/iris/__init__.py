"""The model files of the IRIS Toolbox."""
