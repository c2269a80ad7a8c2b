"""The state of the workbench as HTML and JSON."""
