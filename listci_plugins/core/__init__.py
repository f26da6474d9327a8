"""Graphs and the independencies they imply. Standard library only."""
