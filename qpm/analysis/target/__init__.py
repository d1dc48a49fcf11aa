"""The inflation target that policy seems to have followed (Chen Zion 2021, section 7), for any model."""
