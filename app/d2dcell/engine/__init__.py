"""One drop in process: the devices and the station, with no HTTP or database between them."""
