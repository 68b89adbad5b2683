"""The one time loop, and what surrounds it in a job: planning, advice, resuming."""
