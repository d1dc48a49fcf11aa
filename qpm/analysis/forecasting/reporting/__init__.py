"""The numbers that committees read: series made from the variables, and calendar years."""
