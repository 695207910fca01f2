"""One folder for each analysis: its command, its task on the page, and its report."""
