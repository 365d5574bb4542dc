"""τ, ρ, τ*, D and R of two single columns, in O(n log n) by dominance counts."""
