"""The coefficients of the exponential Runge-Kutta schemes."""

Tableau = list[tuple[float, list[list[float]]]]
"""Each stage (c, W) is exp(cτA) u + τ Σ_j φ_j(cτA) Σ_i W[j - 1][i] N_i. The last is the step."""

TABLEAUX: dict[str, Tableau] = {
    # Cox and Matthews (2002).
    "etdrk2": [(1, [[1]]), (1, [[1, 0], [-1, 1]])],
    # Krogstad (2005), whose stages need one action each.
    "etdrk4": [
        (0.5, [[0.5]]),
        (0.5, [[0.5, 0], [-1, 1]]),
        (1, [[1, 0, 0], [-2, 0, 2]]),
        (1, [[1, 0, 0, 0], [-3, 2, 2, -1], [4, -4, -4, 4]]),
    ],
}
