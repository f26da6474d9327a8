"""The tests of conditional independence, behind the protocol in `protocol`."""
