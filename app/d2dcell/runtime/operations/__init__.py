"""What each request does to a cell, as pure functions that call the `Station`."""
