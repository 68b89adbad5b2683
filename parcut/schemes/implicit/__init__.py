"""The schemes that solve linear systems with the whole Jacobian."""
