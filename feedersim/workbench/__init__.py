"""The workbench: the same functions behind a page in the browser."""
