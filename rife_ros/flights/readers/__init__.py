"""One reader for each format. Each imports its own library, and returns a Recording."""
