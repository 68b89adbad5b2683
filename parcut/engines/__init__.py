"""Engines compute Σ_j φ_j(τ(L - κ)) b_j. ``base`` has the interface and ``choice`` the table."""
