"""Plan a day in a paint shop: an order of jobs, with machine settings."""
