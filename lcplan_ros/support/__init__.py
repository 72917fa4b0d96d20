"""Users' files, errors and progress notes. Imports nothing else of ours."""
