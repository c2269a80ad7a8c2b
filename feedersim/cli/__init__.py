"""Arguments in, tables out. Heavy packages are imported inside the commands."""
