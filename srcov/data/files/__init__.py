"""Files as people save them: bytes to a grid of text, the grid to named columns, a column to ranks.

Errors name the command line's options, as that is the only caller.
"""
