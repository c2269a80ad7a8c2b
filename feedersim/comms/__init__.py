"""GOOSE publishers and subscribers, and the links between them. Knows no relay."""
