"""The result in words and pictures: sentences, styles, the summary and the report."""
