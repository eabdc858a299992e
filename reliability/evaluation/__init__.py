"""Running a model: counting, differences, the store, and workers."""
