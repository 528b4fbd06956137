"""One module for each family of rules. Each has a list named `RULES`."""
