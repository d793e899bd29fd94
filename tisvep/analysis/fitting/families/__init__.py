"""One file for each family of distributions, and what several of them share."""
