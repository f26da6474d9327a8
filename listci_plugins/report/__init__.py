"""Text, tables, JSON, HTML and pictures, made from the plain records of a result."""
