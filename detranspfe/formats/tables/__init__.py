"""Tables from CSV, TSV and workbooks, as people lay them out."""
