"""The default algorithm: several kinds of move, each used as often as it has lately paid."""
