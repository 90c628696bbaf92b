"""Import, export and reports: everything that crosses between the store and people's files."""
