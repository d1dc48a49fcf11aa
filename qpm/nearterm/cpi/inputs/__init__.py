"""What is known in a month: the basket, the season and the series."""
