"""The HTTP interface. Every route is a coroutine, so that all games run on the one thread."""
