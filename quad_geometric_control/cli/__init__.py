"""The ``quadctl`` command line."""
