"""CSV files and workbooks, and the tables of cases and flows that they hold."""
