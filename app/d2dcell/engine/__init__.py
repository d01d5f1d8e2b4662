"""One drop in process: observe, decide, step."""
