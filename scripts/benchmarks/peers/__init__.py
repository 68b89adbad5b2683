"""Other solvers on the coarsening case. They run in an environment without parcut."""
