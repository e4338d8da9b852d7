"""The default algorithm: several kinds of move, each used as often as it has lately paid.

Its constants were tuned on BBOB instances 2 to 5 and on made-up item tables.
"""
