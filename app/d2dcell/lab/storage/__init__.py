"""What a sweep keeps on disk, and resumes from: its results file and its journal."""
