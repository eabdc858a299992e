"""Pictures of results, all in one style. Importing any module here imports Matplotlib."""
