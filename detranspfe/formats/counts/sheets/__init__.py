"""Count sheets in any layout, read cell by cell."""
