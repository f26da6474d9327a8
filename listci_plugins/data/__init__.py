"""The user's table: files, column types, missing cells, and how the rows were sampled."""
