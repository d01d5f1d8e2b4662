"""The station over HTTP: routes, errors, access, and the server that runs them."""
