"""The benchmark of few evaluations: `auto` and its rivals at 50 to 500 evaluations."""
