"""The version of the package."""

VERSION = "0.3.0"


FORMAT = 1
"""The version of project files, of JSON results, and of the documents in pickles."""
