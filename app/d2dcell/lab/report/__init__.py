"""What a sweep found: intervals, rows, tables and plots."""
