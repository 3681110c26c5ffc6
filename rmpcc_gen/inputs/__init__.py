"""Reading the files that users bring: text, tables, YAML configs and scenarios."""
