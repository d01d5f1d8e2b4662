"""The figures of the paper and of the options beyond it, and the verdicts on its claims."""
