"""Column preparation, and the tests of conditional independence behind the protocol in `protocol`."""
