"""Tables as people save them, in delimited text or in a workbook."""
