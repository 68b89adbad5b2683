"""The default engine: SLEPc's Krylov method for matrix functions."""
