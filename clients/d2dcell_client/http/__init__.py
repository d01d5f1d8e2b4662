"""The typed client: each route, its errors, and a transport that waits."""
