"""Measured data as functions that a formula can call, differentiate and bound."""
