"""Reading finished runs, convergence studies and plots."""
