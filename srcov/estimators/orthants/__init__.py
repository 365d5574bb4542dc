"""D, R, the other squared minors, τ*_P and τ*_J of several columns, by counts in orthants."""
