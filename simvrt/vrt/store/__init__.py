"""Runs kept in one SQLite file, from which a study resumes or is analysed."""
