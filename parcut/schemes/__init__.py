"""Time stepping: exponential Adams, Runge-Kutta, and the choice of step."""
