"""Labels on their way out: strips, a corpus's report, and files for other tools."""
