"""The record of a drive, and the summary, page and pictures made from it."""
