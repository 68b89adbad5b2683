"""ROS34PW2, the Rosenbrock-W method of Rang and Angermann (BIT 45, 2005).

It has order 3 even with an inexact Jacobian, is L-stable and stiffly accurate, and keeps its order
for parabolic equations with moving data. Its embedded method has order 2. The arrays in capitals
are for the form that needs no product with J (Hairer and Wanner, section IV.7):

    (B/(τγ) - J) U_i = B (G(t + NODES_i τ, u + Σ_j STAGES_ij U_j)
                          + Σ_j PAST_ij U_j/τ + DRIFTS_i τ G_t)

where G is the rate u_t. The step adds Σ WEIGHTS_i U_i to u.
"""

import numpy as np

GAMMA = 0.435866521508459

_alpha = np.zeros((4, 4))
_alpha[1, :1] = 0.87173304301691801
_alpha[2, :2] = 0.84457060015369423, -0.11299064236484185
_alpha[3, :3] = 0, 0, 1
_gamma = GAMMA * np.eye(4)
_gamma[1, :1] = -0.87173304301691801
_gamma[2, :2] = -0.90338057013044082, 0.054180672388095326
_gamma[3, :3] = 0.24212380706095346, -1.2232505839045147, 0.54526025533510214
_b = np.array([0.24212380706095346, -1.2232505839045147, 1.5452602553351020, GAMMA])
_embedded = np.array([0.37810903145369372, -0.096042292212423178, 0.5, 0.21793326075422950])
_inverse = np.linalg.inv(_gamma)

NODES, DRIFTS = _alpha.sum(axis=1), _gamma.sum(axis=1)
STAGES, PAST = _alpha @ _inverse, np.eye(4) / GAMMA - _inverse
WEIGHTS, ERROR = _b @ _inverse, (_b - _embedded) @ _inverse
