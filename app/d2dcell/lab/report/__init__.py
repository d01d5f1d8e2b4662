"""The last step of a sweep: from its drops' results to intervals, rows, tables and plots."""
