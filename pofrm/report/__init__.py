"""The sentences and tables for users, shared by the pages, the commands and the HTML report."""
