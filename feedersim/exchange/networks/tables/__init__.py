"""CSV and XLSX tables as people save them: from cells, by way of known columns, to a network."""
