"""A sweep: its plan, the workers that play it, and the files that it resumes from."""
